"""A curve against those of random industries: bands, a p-value, and Duranton and Overman's Γ and Ψ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .effects import Effect, clearest_effect

LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Curve:
    """One sector's function of distance. Without a test, the bands and the p-value are NaN.

    Attributes:
        distances: In km, or in the unit of the roads.
        values: The function.
        local_low, local_high: The 5th and 95th percentiles of random industries at each distance.
        global_low, global_high: The band that a random industry rarely leaves at any distance.
        p_value: Of the extreme rank length test (Myllymäki and others 2017).
        effect: Its clearest departure from chance; None if it keeps within the global band.
        bandwidth: That of the smoothing; None for the cumulative M.
    """

    distances: Floats
    values: Floats
    local_low: Floats
    local_high: Floats
    global_low: Floats
    global_high: Floats
    p_value: float
    effect: Effect | None = None
    bandwidth: float | None = None

    @property
    def excess(self) -> Floats:
        """Γ(d): how far the curve is above the global band."""
        return np.nan_to_num(np.maximum(self.values - self.global_high, 0))

    @property
    def shortfall(self) -> Floats:
        """Ψ(d): how far it is below, if it is never above."""
        return np.nan_to_num(np.maximum(self.global_low - self.values, 0)) * (not self.excess.any())

    @property
    def gamma(self) -> float:
        """Γ(d) summed over distances and multiplied by the step, so that it does not depend on the steps."""
        return float(self.excess.sum() * self.distances[1]) if self.verdict else np.nan

    @property
    def psi(self) -> float:
        """The same for Ψ(d)."""
        return float(self.shortfall.sum() * self.distances[1]) if self.verdict else np.nan

    @property
    def verdict(self) -> str | None:
        """ "localized", "dispersed" or "neither"; None without a global band."""
        if np.isnan(self.global_high).all():
            return None
        return "localized" if self.excess.any() else "dispersed" if self.shortfall.any() else "neither"

    @property
    def spans(self) -> list[tuple[float, float]]:
        """The ranges of distance at which the verdict holds."""
        return spans_where((self.excess + self.shortfall) > 0, self.distances)


def spans_where(holds: Bools, distances: Floats) -> list[tuple[float, float]]:
    """The first and last distance of each stretch."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return list(zip(distances[edges[::2]].tolist(), distances[edges[1::2] - 1].tolist()))


def ranks_from_top(values: Floats) -> Ints:
    """In each column, how many entries are at least as large as each."""
    order = np.argsort(values, axis=0)
    ascending = np.take_along_axis(values, order, axis=0)
    position = np.arange(len(values))[:, None]
    first_equal = np.maximum.accumulate(np.where(np.diff(ascending, axis=0, prepend=np.nan) != 0, position, 0))
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, len(values) - first_equal, axis=0)
    return ranks


def extremeness(ranks: Ints) -> Floats:
    """For each row, the share of rows at least as extreme: by its best rank, then its second best, and so on."""
    _, place, equal = np.unique(np.sort(ranks, axis=1), axis=0, return_inverse=True, return_counts=True)
    return np.cumsum(equal)[place.ravel()] / len(ranks)


def judge(
    distances: Floats,
    values: Floats,
    simulated: Floats | None,
    *,
    papers_band: bool = False,
    is_ratio: bool = False,
    cumulative: Floats | None = None,
    bandwidth: float | None = None,
) -> Curve:
    """Set a curve against simulated ones. It is a density, or a ratio to chance that ranks as 1 where undefined.

    The size of its effect comes from the ``cumulative`` ratios to chance within each distance, unless it is those.
    """
    nothing, neutral = np.full(len(distances), np.nan), float(is_ratio)
    if simulated is None or not len(simulated):
        return Curve(distances, values, nothing, nothing, nothing, nothing, np.nan, None, bandwidth)
    # Single precision, so that the same number summed in another order is a tie.
    curves = np.nan_to_num(np.vstack([values, simulated]), nan=neutral).astype(np.float32)
    above, below = ranks_from_top(curves), ranks_from_top(-curves)
    shares = extremeness(np.minimum(above, below))
    if papers_band:
        low, high = -_papers_band(-curves[1:]), _papers_band(curves[1:])
    else:
        ordinary = curves[shares > LEVEL]
        low, high = ordinary.min(axis=0), ordinary.max(axis=0)
    bands = [*np.quantile(curves[1:], (LEVEL, 1 - LEVEL), axis=0), low, high]
    if len(curves) * LEVEL < 1:
        bands[2:] = nothing, nothing
    # A band that the curve itself bounds must equal it exactly.
    bands = [np.where(band == curves[0], np.nan_to_num(values, nan=neutral), band.astype(float)) for band in bands]
    local_low, local_high, global_low, global_high = bands
    ratios = values if cumulative is None else cumulative
    effect = clearest_effect(distances, ratios, values, global_low, global_high)
    return Curve(distances, values, local_low, local_high, global_low, global_high, float(shares[0]), effect, bandwidth)


def _papers_band(curves: Floats) -> Floats:
    """The k-th highest value at each distance, for the largest k at which at most 5% of the curves supply one."""
    best = np.sort(ranks_from_top(curves).min(axis=1))
    k = max(best[int(LEVEL * len(curves))] - 1, 1)
    return np.sort(curves, axis=0)[-k]
