"""The model's operators on irregular units (section 3.1)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_matrix, csr_matrix

from ..errors import InputError
from ..geometry.globe import geocentric
from ..geometry.mosaic import Mosaic
from ..geometry.neighbours import inclusive, pair_blocks, typical_spacing, weight_matrix
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, check_cancelled, silent
from .derivatives import derivative_matrices
from .kernels import Kernel


class UnitSpace:
    """Regions or points, as their centres and areas.

    Args:
        centres: In km, or as longitude and latitude under the paper's conventions.
        areas: In km².
        conventions: With "kilometres", derivatives are per km and kernels weigh each unit by its area, so that they
            are the integrals of equation 1. With "paper", as in its tables, derivatives are per degree and kernels
            have no area weights.
        star_size: The neighbours that each derivative uses.
        progress: The callback.
        regions: Their polygons in km, whose borders the integrated model needs. Left out, the centres' Voronoi cells.
    """

    def __init__(
        self,
        centres: ArrayLike,
        areas: ArrayLike,
        conventions: str = "kilometres",
        star_size: int = 20,
        progress: Progress = silent,
        *,
        regions: Mosaic | Iterable[Any] | None = None,
    ) -> None:
        xy, self.areas = np.asarray(centres, dtype=float), np.asarray(areas, dtype=float)
        if conventions not in ("kilometres", "paper"):
            raise InputError(f'The conventions must be "kilometres" or "paper", not {conventions!r}.')
        if self.areas.shape != xy.shape[:1] or not (self.areas > 0).all():
            raise InputError("Each unit needs one area above 0.")
        self.regions = None if regions is None else Mosaic.of(regions)
        if self.regions is not None and len(self.regions) != len(xy):
            raise InputError("Each unit needs one polygon.")
        self.conventions, self.star_size = conventions, star_size
        self.matrices = derivative_matrices(xy, star_size, progress)
        self.points = geocentric(xy) if conventions == "paper" else xy
        self._weights = np.ones(len(xy)) if conventions == "paper" else self.areas
        self._kernels: dict[Kernel, csr_matrix] = {}
        self._ring_sums: tuple[Floats, tuple[float, ...], tuple[float, ...], Floats] | None = None

    @property
    def star_radius(self) -> float:
        return typical_spacing(self.points, 20)

    def drift(self, density: Floats, potential: Floats, progress: Progress = silent) -> Floats:
        check_cancelled(progress)
        dx, dy = self.matrices.dx, self.matrices.dy
        mass = density if potential.ndim == 1 else density[:, None]
        return dx @ (mass * (dx @ potential)) + dy @ (mass * (dy @ potential))

    def laplacian(self, density: Floats, progress: Progress = silent) -> Floats:
        check_cancelled(progress)
        return self.matrices.dxx @ density + self.matrices.dyy @ density

    def smooth(self, density: Floats, kernel: Kernel, progress: Progress = silent) -> Floats:
        if self._ring_sums is not None and self._ring_sums[0] is density:
            # Estimation asks again for kernels whose rings the search has just added up.
            _, decays, radii, sums = self._ring_sums
            if kernel.decay in decays and kernel.radius in radii and kernel.inner in (None, *radii):
                first = 0 if kernel.inner is None else radii.index(kernel.inner) + 1
                return sums[:, decays.index(kernel.decay), first : radii.index(kernel.radius) + 1].sum(axis=1)
        if kernel not in self._kernels:
            self._kernels[kernel] = weight_matrix(self.points, kernel.radius, kernel, progress, diagonal=True)
        return self._kernels[kernel] @ (self._weights * density)

    def ring_drifts(
        self, density: Floats, decays: tuple[float, ...], radii: tuple[float, ...], progress: Progress
    ) -> Iterator[tuple[Ints, Floats]]:
        sums, mass = np.empty((len(density), len(decays), len(radii))), self._weights * density
        for block, place, other, distance in pair_blocks(self.points, radii[-1], progress):
            cell, amount = place * len(radii) + np.searchsorted(inclusive(np.array(radii)), distance), mass[other]
            for number, decay in enumerate(decays):
                totals = np.bincount(cell, amount * np.exp(-decay * distance), len(block) * len(radii))
                sums[block, number] = totals.reshape(len(block), -1)
        self._ring_sums = density, decays, radii, sums
        yield np.arange(len(density)), self.drift(density, sums.reshape(len(density), -1))

    def nearby_sums(self, columns: Iterable[Floats], radius: float, progress: Progress) -> Iterator[Floats]:
        stacked = np.column_stack(list(columns))
        sums = np.empty_like(stacked)
        for block, place, other, distance in pair_blocks(self.points, radius, progress):
            sums[block] = coo_matrix(((1 - distance / radius) ** 2, (place, other)), (len(block), len(sums))) @ stacked
        yield from sums.T
