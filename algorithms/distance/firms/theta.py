"""Θ: how far an industry's density of D values exceeds the benchmark's (equations 9 to 12)."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats

_BINS_PER_BANDWIDTH, _MOST_BINS = 6, 4096


def silverman(values: Floats) -> float:
    """R's bw.nrd0."""
    lower, upper = np.interp(np.array([0.25, 0.75]) * (len(values) - 1), np.arange(len(values)), np.sort(values))
    spread = values.std(ddof=1)
    scale = min(spread, (upper - lower) / 1.34) or spread
    return float(0.9 * (scale if scale > 1e-9 * abs(values[0]) else abs(values[0]) or 1) * len(values) ** -0.2)


def smoothed(values: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """The distribution function of a Gaussian kernel density: a grid, and its value there."""
    low, width = values.min() - 5 * bandwidth, np.ptp(values) + 10 * bandwidth
    step = max(bandwidth / _BINS_PER_BANDWIDTH, width / _MOST_BINS)
    below, above = np.divmod((values - low) / step, 1)
    bins, index = int(width / step) + 3, below.astype(np.intp)
    mass = np.bincount(index, 1 - above, bins) + np.bincount(index + 1, above, bins)
    half = int(4.5 * bandwidth / step)
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) * step / bandwidth) ** 2)
    cumulative = np.append(0, np.cumsum(np.convolve(mass, kernel, "same")))
    return low + step * (np.arange(bins + 1) - 0.5), cumulative / cumulative[-1]


class Benchmark:
    """The D values of random firms.

    Attributes:
        values: Those values.
        median: The point that parts dispersion from concentration.
        threshold: Their 95th percentile, above which a firm is in a cluster core.
    """

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.median, self.threshold = np.quantile(values, (0.5, 0.95)).tolist()
        self._grid, self._cumulative = smoothed(values, silverman(values))

    def areas(self, values: Floats) -> tuple[float, float]:
        """Θ_conc and Θ_disp of an industry."""
        bandwidth = silverman(values)
        # Far outside the benchmark's range a value counts in full wherever it is, so it need not stretch the grid.
        grid, cumulative = smoothed(
            np.clip(values, self._grid[0] - 5 * bandwidth, self._grid[-1] + 5 * bandwidth), bandwidth
        )
        edges = np.sort(np.concatenate([grid, self._grid, [self.median]]), kind="stable")
        excess = np.maximum(
            np.diff(np.interp(edges, grid, cumulative) - np.interp(edges, self._grid, self._cumulative)), 0
        )
        split = np.searchsorted(edges, self.median)
        return float(excess[split:].sum()), float(excess[:split].sum())
