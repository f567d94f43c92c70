"""The classic indices of concentration, from counts by region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import rel_entr

from ..errors import InputError
from ..numerics.arrays import Floats


@dataclass(frozen=True)
class Concentration:
    """One sector's indices, with s its shares by region and x those of the total. What cannot be had is NaN.

    Attributes:
        gini: Twice the area between the diagonal and the Lorenz curve of s against x.
        ellison_glaeser: γ, which averages 0 if plants choose regions independently with the odds x.
        eg_z: The z-score of Σ (s − x)² under that null.
        plant_herfindahl: The H that γ allows for.
        d_index: Σ s ln(s / share of area).
        herfindahl: Σ s², which is also the Arriaga index's concentration factor.
        krugman: Σ |s − x|.
        theil: Σ s ln(s / x).
        arriaga: The sector's size in the region of its typical member: ``count × herfindahl``.
        count: The sector's total, which is the Arriaga index's scale factor.
    """

    gini: float
    ellison_glaeser: float
    eg_z: float
    plant_herfindahl: float
    d_index: float
    herfindahl: float
    krugman: float
    theil: float
    arriaga: float
    count: float

    @property
    def p_value(self) -> float:
        """One-sided, from the z-score. The normal law makes small values too small: prefer :func:`dartboard_test`."""
        return float(stats.norm.sf(self.eg_z))


def shares(values: ArrayLike) -> Floats:
    amounts = np.asarray(values, dtype=float)
    if not (np.isfinite(amounts) & (amounts >= 0)).all() or not amounts.any():
        raise InputError("Counts, totals and areas must be 0 or more, and not all 0.")
    return amounts / amounts.sum()


def concentration(
    counts: ArrayLike, totals: ArrayLike | None, areas: ArrayLike, plant_sizes: ArrayLike | None = None
) -> Concentration:
    """A sector's indices.

    Args:
        counts: The sector's establishments or jobs in each region.
        totals: The same for all sectors; None leaves out the indices that compare with it.
        areas: Each region's.
        plant_sizes: Each of its plants' jobs. Without them, each unit of ``counts`` is taken for one plant.
    """
    s, count = shares(counts), float(np.sum(np.asarray(counts)))
    h, fourth = (
        count ** (1 - power) if plant_sizes is None else float(np.sum(shares(plant_sizes) ** power)) for power in (2, 4)
    )
    gini = gamma = z = krugman = theil = np.nan
    if totals is not None:
        x = shares(totals)
        order = np.argsort(s / np.maximum(x, 1e-300))
        gini = 1 - x[order] @ (2 * np.cumsum(s[order]) - s[order])
        krugman, theil = np.abs(s - x).sum(), rel_entr(s, x).sum()
        x2, x3 = np.sum(x**2), np.sum(x**3)
        if h < 1 and x2 < 1:
            excess = np.sum((s - x) ** 2) - (1 - x2) * h
            variance = 2 * (h**2 * (x2 - 2 * x3 + x2**2) - fourth * (x2 - 4 * x3 + 3 * x2**2))
            gamma, z = excess / ((1 - x2) * (1 - h)), excess / np.sqrt(variance) if variance > 0 else np.nan
    values = gini, gamma, z, h, rel_entr(s, shares(areas)).sum(), s @ s, krugman, theil, count * (s @ s), count
    return Concentration(*map(float, values))


def come_in_lumps(counts: Floats, totals: Floats) -> bool:
    """Whether counts cannot be of single establishments: they have fractions, or many are 0 and hardly any is 1."""
    none, one, some = map(np.count_nonzero, ((counts == 0) & (totals > 0), counts == 1, counts > 0))
    return bool((np.abs(counts - np.rint(counts)) > 1e-6).any() or min(none, some) > max(10 * one, 19))


def coagglomeration(counts: ArrayLike, totals: ArrayLike) -> Floats:
    """Σ (sᵢ − x)(sⱼ − x) / (1 − Σ x²) for each pair of rows (Ellison, Glaeser and Kerr 2010)."""
    x = shares(totals)
    excess = np.array([shares(row) for row in np.asarray(counts)]) - x
    return excess @ excess.T / ((1 - x @ x) or np.nan)


def location_quotients(counts: ArrayLike, totals: ArrayLike) -> tuple[Floats, Floats]:
    """Each region's share of the sector over its share of the total, and a two-sided p-value; NaN where it is empty.

    The test takes each unit for an independent establishment, labelled at random: Fisher's test, as a mid-p value.
    """
    own, everyone = np.asarray(counts, dtype=float), np.asarray(totals, dtype=float)
    quotients = shares(own) / np.where(everyone > 0, shares(everyone), np.nan)
    if (own > everyone * (1 + 1e-9)).any():
        raise InputError("A region has more of the sector than its total. Choose a total that includes the sector.")
    k, n = np.rint(own), np.rint(everyone)
    # scipy's hypergeometric law takes milliseconds a region. A binomial with its mean and variance is as good.
    whole = max(n.sum(), 2)
    small, large = np.minimum(n, k.sum()), np.maximum(n, k.sum())
    mean, chance = small * large / whole, 1 - (1 - large / whole) * (whole - small) / (whole - 1)
    trials = np.clip(np.rint(mean / np.maximum(chance, 1e-300)), 1, whole)
    law = stats.binom(trials, np.minimum(mean / trials, 1))
    half = law.pmf(k) / 2
    return quotients, np.where(everyone > 0, np.minimum(2 * (np.minimum(law.cdf(k - 1), law.sf(k)) + half), 1), np.nan)
