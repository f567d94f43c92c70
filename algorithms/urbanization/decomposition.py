"""The change in concentration, split into the mobility of employment and of sectors (sections 5.1 and 6.1).

The paper averages each sector's contribution over 1,000 random orderings. The mean over all of them is the integral,
over q from 0 to 1, of the expectation when each other sector has already moved with probability q (Owen 1972). The
concentration factor is Q/D², with Q quadratic in the sectors and D total employment; writing 1/D² as ∫ t e^(−tD) dt
makes that expectation a product over sectors, so it can be taken exactly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..numerics.arrays import Floats
from ..progress import Progress, silent, steps


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A change in the concentration factor, which is ``ime + sms`` and also the sum of all sectors' two parts.

    The sectors' IME need not add up to ``ime``, although equation 18's text says so; only the grand totals agree.

    Attributes:
        ime: From employment shifting between sectors (equation 11).
        sms: From sectors moving across space (equation 12).
        sector_ime, sector_sms: Each sector's contributions (equations 16 and 17), averaged over all orderings.
    """

    ime: float
    sms: float
    sector_ime: Floats
    sector_sms: Floats


def decompose(gram: Floats, employment: Floats, most_nodes: int = 128, progress: Progress = silent) -> Decomposition:
    """Decompose from the overlaps of the sectors' employment.

    Args:
        gram: |G| ∫ e_a e_b for the I sectors' employment densities in the first period, then those in the second.
        employment: The sectors' totals, a row for each period.
        most_nodes: For the integral over q, which is exact for up to twice as many sectors.
        progress: The callback.
    """
    count = employment.shape[1]
    # A sector that is absent from one period keeps the other's density.
    own = np.arange(2 * count)
    source = np.where(employment.ravel() > 0, own, np.roll(own, count))
    totals = np.where(employment.ravel()[source] > 0, employment.ravel()[source], 1)
    overlap = (gram[np.ix_(source, source)] / np.outer(totals, totals)).reshape(2, count, 2, count)

    shares = employment / employment.sum(axis=1, keepdims=True)
    factor = np.array([[s @ overlap[f, :, f] @ s for f in (0, 1)] for s in shares])
    ime, sms = _bennet(factor)
    return Decomposition(
        float(ime), float(sms), *_bennet(_mean_factors(overlap, employment / employment.sum(), most_nodes, progress))
    )


def _bennet(factor: Floats) -> tuple[Floats, Floats]:
    """The effects of the shares and of the densities, from factors indexed by the period of each."""
    return (factor[1] - factor[0]).mean(axis=0), (factor[:, 1] - factor[:, 0]).mean(axis=0)


def _mean_factors(overlap: Floats, size: Floats, most_nodes: int, progress: Progress) -> Floats:
    """Equations 14 and 15 averaged over all orderings, by the period of a sector's size, of its density, and sector."""
    count = size.shape[1]
    own = np.einsum("aibi->abi", overlap)
    step = size[0] ** 2 * own[0, 0] + size[1] ** 2 * own[1, 1] - 2 * size[0] * size[1] * own[0, 1]
    least = max(size.min(axis=0).sum(), size[size > 0].min())
    log_t = np.arange(np.log(1e-7), np.log(45 / least), 0.25)[:, None]
    t = np.exp(log_t)

    result = np.zeros((2, 2, count))
    nodes, weights = np.polynomial.legendre.leggauss(min(count // 2 + 1, most_nodes))
    for q, weight in steps(list(zip((nodes + 1) / 2, weights / 2)), progress):
        stays, moves = np.log1p(-q) - t * size[0], np.log(q) - t * size[1]
        log_mass, moved = np.logaddexp(stays, moves), expit(moves - stays)
        mean = np.stack([expit(stays - moves) * size[0], moved * size[1]], axis=1)
        variance = moved * (1 - moved) * step
        # With sector i left out: the others' overlap with each of i's densities, and with themselves.
        whole = (mean.reshape(len(t), -1) @ overlap.reshape(2 * count, -1)).reshape(mean.shape)
        cross = whole - np.einsum("tai,abi->tbi", mean, own)
        square = (mean * whole).sum(axis=(1, 2))[:, None] - (mean * (whole + cross)).sum(axis=1)
        square += variance.sum(axis=1, keepdims=True) - variance
        for period, amount in enumerate(size):
            measure = 0.25 * weight * np.exp(2 * log_t + log_mass.sum(axis=1, keepdims=True) - log_mass - t * amount)
            for place in (0, 1):
                result[period, place] += (
                    measure * (square + 2 * amount * cross[:, place] + amount**2 * own[place, place])
                ).sum(axis=0)
    return result
