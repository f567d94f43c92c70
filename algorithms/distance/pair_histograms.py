"""Histograms of pair distances that never hold the pairs: from blocks of them, or from a grid's autocorrelation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

import numpy as np
from scipy import fft

from .. import memory
from ..numerics.arrays import Floats
from ..numerics.binning import spline_weights
from ..progress import Progress, parts, silent
from .places import Places, among, between, coordinates, distinct
from .sampling import BLOCK_PAIRS, row_blocks

_SHORT_BLOCK = 48

Others = Optional[tuple[Places, Floats]]
"""The places and weights of a second sector, or None for pairs within one."""


@dataclass(frozen=True)
class Bins:
    """Bin k holds the distances nearest to k · width. The last holds all longer ones too."""

    width: float
    count: int

    def of(self, scaled: Floats, weights: Floats | None) -> Floats:
        """Distances that are already in widths, as two rows: by number of pairs, and by weight."""
        np.minimum(scaled, self.count - 1, out=scaled)
        index = np.rint(scaled, out=scaled).astype(np.intp).ravel()
        pairs = np.bincount(index, minlength=self.count)
        return np.array(
            [pairs, pairs if weights is None else np.bincount(index, weights.ravel(), self.count)], dtype=float
        )


def add_rows(
    bins: Bins, xy: Places, weights: Floats | None, start: int, stop: int, others: Others, progress: Progress = silent
) -> Floats:
    """The pairs that points ``start`` to ``stop`` make with ``others``, or else with earlier points."""
    total = np.zeros((2, bins.count))
    targets, target_weights = (xy[:stop], weights) if others is None else others
    for rows in row_blocks(start, stop, min(len(targets), BLOCK_PAIRS // _SHORT_BLOCK)):
        progress((rows.start / stop) ** (2 if others is None else 1))
        own = None if weights is None else weights[rows]
        for columns in row_blocks(0, rows.start if others is None else len(targets), rows.stop - rows.start):
            products = None if own is None or target_weights is None else own[:, None] * target_weights[columns]
            total += bins.of(between(xy[rows], targets[columns], bins.width), products)
        if others is None and rows.stop - rows.start > 1:
            products = None if own is None else np.outer(own, own)[np.triu_indices(len(own), 1)]
            total += bins.of(among(xy[rows], bins.width), products)
    return total


@dataclass(frozen=True)
class SitePairs:
    """Pair histograms from the pairs of sites, for industries that have many establishments at each."""

    bins: Bins

    def histogram(self, xy: Places, weights: Floats | None, others: Others, progress: Progress = silent) -> Floats:
        """As :func:`add_rows` for all points."""
        (sites, site), rows = distinct(xy), []
        for weighted, share in parts((False, True)[: 1 + (weights is not None)], progress):
            own = weights if weighted and weights is not None else np.ones(len(xy))
            merged, theirs = np.bincount(site, own), None
            if others is not None:
                their_sites, their_site = distinct(others[0])
                theirs = their_sites, np.bincount(their_site, others[1] if weighted else None)
            rows.append(add_rows(self.bins, sites, merged, 0, len(sites), theirs, share)[1])
            rows[-1][0] += (merged @ merged - own @ own) / 2 * (others is None)
        return np.array([rows[0], rows[-1]])


def closed_up(xy: Floats, reach: float) -> Floats:
    """The points with empty strips narrowed to just over ``reach``, so that a stray does not blow up a grid."""
    moved = np.empty_like(xy)
    for axis in (0, 1):
        order = np.argsort(xy[:, axis])
        gaps = np.diff(xy[order, axis], prepend=xy[order[0], axis])
        moved[order, axis] = np.cumsum(np.minimum(gaps, 1.1 * reach))
    return moved


class Autocorrelation:
    """Pair histograms from the FFT of a grid, for points between the origin and ``extent``.

    The grid's own blur is divided out. The histogram then rings from bin to bin, but is accurate once it is smoothed
    over two cells or more.
    """

    def __init__(self, bins: Bins, extent: Floats, cell: float, reach: float) -> None:
        self._bins, self._cell = bins, cell
        self._filled = (extent / cell).astype(int) + 4
        lags = np.minimum(int(reach / cell) + 1, self._filled + 8)
        self.shape = tuple(fft.next_fast_len(int(size) + 8, real=True) for size in self._filled + lags)
        memory.require(120.0 * self.shape[0] * self.shape[1], "The grid for so many pairs", "Use a larger bandwidth.")
        self._sharpen = 1 / np.outer(np.sinc(fft.fftfreq(self.shape[0])), np.sinc(fft.rfftfreq(self.shape[1]))) ** 6
        rows, columns = np.arange(-lags[0], lags[0] + 1), np.arange(lags[1] + 1)
        distance = cell * np.hypot(rows[:, None], columns)
        within = distance <= reach
        self._lags = (rows[:, None] % self.shape[0] * self.shape[1] + columns)[within]
        # Half the lags stand for their mirror images too.
        self._mirrored = np.broadcast_to(np.where(columns, 2.0, 1.0), distance.shape)[within]
        first, self._shares = spline_weights(distance[within] / bins.width, 1)
        self._first = np.minimum(first, bins.count - 2).astype(np.intp)

    @staticmethod
    def cost(extent: Floats, cell: float, reach: float) -> float:
        """In the time of one pair counted directly."""
        return float(8 * np.prod((extent + np.minimum(extent, reach)) / cell + 20))

    def _spectrum(self, xy: Floats, weights: Floats) -> Floats:
        (row, down), (column, across) = (spline_weights(xy[:, axis] / self._cell + 1.5, 2) for axis in (0, 1))
        grid, corner = np.zeros(self._filled.prod()), row.astype(np.intp) * self._filled[1] + column
        for i in range(3):
            nodes = np.concatenate([corner + (i * self._filled[1] + j) for j in range(3)])
            grid += np.bincount(nodes, np.concatenate([weights * down[i] * share for share in across]), len(grid))
        return fft.fft(fft.rfft(grid.reshape(self._filled), self.shape[1]), self.shape[0], axis=0, overwrite_x=True)

    def histogram(self, xy: Places, weights: Floats | None, others: Others, progress: Progress = silent) -> Floats:
        """As :func:`add_rows` for all points."""
        rows = []
        for weighted in (False, True)[: 1 + (weights is not None)]:
            own = weights if weighted and weights is not None else np.ones(len(xy))
            spectrum = self._spectrum(coordinates(xy), own)
            progress(0.5)
            if others is None:
                power = ((spectrum.real**2 + spectrum.imag**2) * self._sharpen - own @ own) / 2
                total = (own.sum() ** 2 - own @ own) / 2
            else:
                theirs = others[1] if weighted else np.ones(len(others[0]))
                power = (spectrum * self._spectrum(coordinates(others[0]), theirs).conj()).real * self._sharpen
                total = own.sum() * theirs.sum()
            pairs = fft.irfft2(power, self.shape).ravel()[self._lags] * self._mirrored
            below, above = (
                np.bincount(self._first + k, pairs * share, self._bins.count) for k, share in enumerate(self._shares)
            )
            row = (below + above)[:-1]
            rows.append(np.append(row, total - row.sum()))
        return np.array([rows[0], rows[-1]])
