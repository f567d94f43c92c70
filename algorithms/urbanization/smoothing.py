"""Gaussian kernel densities on a grid (section 3.2), by binning and FFT."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage
from scipy.sparse import csr_matrix
from scipy.spatial import ConvexHull, QhullError
from shapely.geometry.base import BaseGeometry

from .. import memory
from ..errors import InputError
from ..geometry.outline import Outline
from ..limits import metres_hint
from ..numerics.arrays import Floats, Ints
from ..numerics.binning import spread
from ..progress import Progress, check_cancelled, part, silent, steps, waiting

_MARGIN = 4.5
"""Bandwidths around the points. Twice that apart, nothing wraps around the FFT's edges."""
_BAND = 5.3
"""A smoothed density has no frequency beyond this many radians per bandwidth, to 1e-12 of its energy."""
_MANY_POINTS = 500_000
_BYTES_PER_CELL = 100


class Smoother:
    """The grid and the kernel that all periods and sectors share.

    Args:
        xy: The establishments of each period, in km.
        study_area: A polygon, whose area is the country's. By default their convex hull gives the area.
        bandwidth: In km. By default Silverman's σ·n^(−1/6) over all periods together.
        cell: In km. By default a fifth of the bandwidth.
        within_study_area: Integrate over the study area alone, not the whole plane.
        progress: The callback.

    Attributes:
        area, bandwidth, cell: As chosen.
        origin, shape: The first node's x and y, and the number of nodes along x and y.
    """

    def __init__(
        self,
        xy: Sequence[ArrayLike],
        study_area: BaseGeometry | None = None,
        *,
        bandwidth: float | None = None,
        cell: float | None = None,
        within_study_area: bool = False,
        progress: Progress = silent,
    ) -> None:
        self._periods = [np.asarray(points, dtype=float) for points in xy]
        x, y = (np.concatenate([points[:, axis] for points in self._periods]) for axis in (0, 1))
        if not (len(x) and np.isfinite(x).all() and np.isfinite(y).all()):
            raise InputError("There must be establishments, each with a finite x and y.")
        if within_study_area and study_area is None:
            raise InputError("To integrate over the study area alone, give a study area.")
        self._study_area, self._within = study_area, within_study_area
        if bandwidth is None and not (np.ptp(x) or np.ptp(y)):
            raise InputError("All establishments are at one place, so they suggest no bandwidth. Set one.")
        self.area = float(_hull_area(x, y, waiting(progress)) if study_area is None else study_area.area)
        check_cancelled(progress)
        self.bandwidth = float((x.std() + y.std()) / 2 * len(x) ** (-1 / 6) if bandwidth is None else bandwidth)
        self.cell = float(self.bandwidth / 5 if cell is None else cell)
        if not 0 < self.cell <= self.bandwidth * (1 + 1e-9):
            hint = metres_hint(self.cell) if self.cell / 1000 <= self.bandwidth else ""
            raise InputError(
                f"The bandwidth ({self.bandwidth:.3g} km) must be above 0, and the cell size ({self.cell:.3g} km) "
                f"above 0 and no larger. Set the bandwidth, and leave the cell size out. {hint}".rstrip()
            )
        low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
        self.origin = np.floor((low - _MARGIN * self.bandwidth) / self.cell) * self.cell
        extent = high + _MARGIN * self.bandwidth - self.origin
        fitting = math.sqrt(1.3 * _BYTES_PER_CELL * extent.prod() / memory.available())
        memory.require(
            _BYTES_PER_CELL * extent.prod() / self.cell**2,
            f"A grid of {extent[0]:,.0f} × {extent[1]:,.0f} km in cells of {self.cell:.3g} km",
            f"A cell size of {fitting:.2g} km would fit, with a bandwidth of {5 * fitting:.2g} km.",
        )
        self.shape = tuple(fft.next_fast_len(int(side / self.cell) + 2, real=True) for side in extent)

        # Linear binning blurs a point by an amount that depends on its place in the cell, which only averages out
        # over many points. Quadratic binning blurs all alike. Either blur is taken off the kernel.
        self._degree = 1 if max(map(len, self._periods)) > _MANY_POINTS else 2
        variance = self.bandwidth**2 - (self._degree + 1) * self.cell**2 / 12
        across, along = (2 * np.pi * f(n, self.cell) for f, n in zip((fft.fftfreq, fft.rfftfreq), self.shape))
        squared = across[:, None] ** 2 + along**2
        self._transfer = np.exp(-variance * squared / 2)
        self._band = np.flatnonzero(squared * variance <= _BAND**2)
        self._coverage = self._covered(study_area, progress) if within_study_area else None

    def rescaled(self, bandwidth: float, cell: float, progress: Progress = silent) -> Smoother:
        """The same setting with another kernel and grid."""
        return Smoother(
            self._periods,
            self._study_area,
            bandwidth=bandwidth,
            cell=cell,
            within_study_area=self._within,
            progress=progress,
        )

    def _covered(self, study_area: BaseGeometry, progress: Progress) -> Floats:
        """The share of each cell inside the study area."""
        outline = Outline(study_area)
        nodes = self.origin + self.cell * np.indices(self.shape).reshape(2, -1).T
        share = outline.covers(nodes, part(progress, 0, 0.3)).astype(float).reshape(self.shape)
        edge = ndimage.maximum_filter(share, 3) > ndimage.minimum_filter(share, 3)
        offsets = self.cell * ((np.indices((5, 5)).reshape(2, -1).T + 0.5) / 5 - 0.5)
        samples = (nodes[edge.ravel(), None] + offsets).reshape(-1, 2)
        share[edge] = outline.covers(samples, part(progress, 0.3, 1)).reshape(-1, len(offsets)).mean(axis=1)
        return share

    def binning(self, xy: Floats, progress: Progress = silent) -> csr_matrix:
        """A row for each point, that spreads it over the nodes around it."""
        return spread((xy - self.origin) / self.cell, self.shape, self._degree, progress)

    def _spectrum(self, grid: Floats) -> Floats:
        return fft.rfft2(grid.reshape(self.shape))

    def density(self, binned: Floats) -> Floats:
        """The amount per km² at each node, indexed by x and then y (equation 3, times the total)."""
        return fft.irfft2(self._spectrum(binned) * self._transfer, self.shape) / self.cell**2

    def experienced(self, binned: Floats) -> Floats:
        """The density smoothed once more. Read back at a point, it is ∫ kernel × density: what is felt there."""
        if self._coverage is None:
            return fft.irfft2(self._spectrum(binned) * self._transfer**2, self.shape).ravel() / self.cell**2
        return self.density(self.density(binned) * self._coverage).ravel() * self.cell**2

    def own_density(self) -> Floats:
        """At each node, what one employee there adds to the density that is felt at that same place."""
        peak = 1 / (4 * np.pi * self.bandwidth**2)
        if self._coverage is None:
            return np.full(math.prod(self.shape), peak)
        # A kernel squared is a kernel of half the variance.
        return peak * fft.irfft2(self._spectrum(self._coverage) * np.sqrt(self._transfer), self.shape).ravel()

    def gram(
        self, binned: Sequence[tuple[csr_matrix, Floats]], progress: Progress = silent, *, rough: bool = False
    ) -> Floats:
        """∫ f_a f_b for all pairs of densities, each given as binning and weights, by Parseval's theorem.

        A ``rough`` result has six digits, and takes half the time.
        """
        real, whole = (np.float32, np.complex64) if rough else (np.float64, np.complex128)
        columns: Ints = self._band % self._transfer.shape[1]
        # A real transform leaves out the mirror image of all columns but the first, and the last if it is Nyquist's.
        root = (
            np.sqrt(np.where((columns == 0) | (2 * columns == self.shape[1]), 1, 2) / math.prod(self.shape)) / self.cell
        )
        copies = 1 if self._coverage is None else 2
        needed = 16 * copies * len(binned) * len(root)
        fitting = 1.1 * self.bandwidth * math.sqrt(needed / memory.available())
        memory.require(
            needed,
            f"Comparing {len(binned):,} densities with a bandwidth of {self.bandwidth:.3g} km",
            f"A bandwidth of {fitting:.2g} km would fit. Or use fewer sectors.",
        )
        spectra = np.empty((copies, len(binned), len(root)), dtype=whole)
        factor = (self._transfer.take(self._band) * root).astype(real)
        for row, (binning, weights) in enumerate(binned):
            progress(0.9 * row / len(binned))
            spectrum = self._spectrum((binning.T @ weights).astype(real, copy=False))
            spectra[0, row] = spectrum.take(self._band) * factor
            if self._coverage is not None:
                inside = fft.irfft2(spectrum * self._transfer, self.shape) * self._coverage
                spectra[1, row] = self._spectrum(inside).take(self._band) * root
        left, right = spectra[0].view(real), spectra[-1].view(real)
        gram = np.zeros((len(binned),) * 2)
        for start in range(0, left.shape[1], 20_000):
            progress(0.9 + 0.1 * start / left.shape[1])
            gram += left[:, start : start + 20_000] @ right[:, start : start + 20_000].T
        return (gram + gram.T) / 2


def _hull_area(x: Floats, y: Floats, progress: Progress) -> float:
    # Only a point that is lowest or highest so far, from the west or from the east, can be on the hull.
    order = np.argsort(x, kind="stable")
    height = y[order]
    extreme = np.zeros(len(x), dtype=bool)
    for running in steps((np.minimum.accumulate, np.maximum.accumulate), progress):
        extreme |= (height == running(height)) | (height == running(height[::-1])[::-1])
    try:
        return float(ConvexHull(np.column_stack([x[order[extreme]], height[extreme]])).volume)
    except QhullError:
        raise InputError(
            "The establishments lie at one place or on one line, so they span no area. Give a study area."
        ) from None
