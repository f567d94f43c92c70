"""The model's operators on a raster: stencils and FFT."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.convolution import Convolver
from ..progress import Progress, check_cancelled, parts, silent, steps
from .kernels import Kernel, rings

_TILE, _STRIP = 512, 48
_SIDES = (
    ((slice(None, -1), slice(None)), (slice(1, None), slice(None))),
    ((slice(None), slice(None, -1)), (slice(None), slice(1, None))),
)
"""For the faces across each axis: the cells before them, and the cells after."""


class RasterSpace:
    """The cells of a grid that have data. Nothing flows into the others, so every reallocation adds up to zero.

    Values are given for those cells alone, in the order of ``grid[valid]``.

    Args:
        valid: Whether each cell has data.
        cell: A cell's height and width in km.
    """

    conventions = "kilometres"

    def __init__(self, valid: ArrayLike, cell: tuple[float, float]) -> None:
        self.valid: Bools = np.asarray(valid, dtype=bool)
        if self.valid.ndim != 2 or not min(cell) > 0:
            raise InputError("A raster needs rows, columns and a cell size above 0.")
        self.cell = cell
        self.areas = np.broadcast_to(cell[0] * cell[1], int(self.valid.sum()))
        self.faces = [self.valid[before] & self.valid[after] for before, after in _SIDES]

    @property
    def star_radius(self) -> float:
        return float(np.sqrt(20 * self.cell[0] * self.cell[1] / np.pi))

    def grid(self, values: Floats, fill: float = 0.0) -> Floats:
        grid = np.full(self.valid.shape, fill)
        grid[self.valid] = values
        return grid

    def image(self, values: Floats) -> Floats:
        """The values in rows and columns, with NaN where there is no data."""
        return self.grid(values, np.nan)

    def _divergence(self, carried: list[Floats], potential: Floats) -> Floats:
        result = np.zeros(self.valid.shape)
        for (before, after), weight, step in zip(_SIDES, carried, self.cell):
            flux = weight * (potential[after] - potential[before]) / step**2
            result[before] += flux
            result[after] -= flux
        return result

    def _on_faces(self, grid: Floats) -> list[Floats]:
        return [is_open * (grid[before] + grid[after]) / 2 for (before, after), is_open in zip(_SIDES, self.faces)]

    def _strips(self, progress: Progress) -> Iterator[tuple[RasterSpace, slice, slice]]:
        """Bands of rows with one more on each side: as a space, as rows of the whole, and their own rows in it."""
        for top in steps(range(0, len(self.valid), _STRIP), progress):
            rows = slice(max(top - 1, 0), top + _STRIP + 1)
            yield RasterSpace(self.valid[rows], self.cell), rows, slice(top - rows.start, top - rows.start + _STRIP)

    def drift(self, density: Floats, potential: Floats, progress: Progress = silent) -> Floats:
        y, height = self.grid(density), self.grid(potential)
        return np.concatenate(
            [
                band._divergence(band._on_faces(y[rows]), height[rows])[own][band.valid[own]]
                for band, rows, own in self._strips(progress)
            ]
        )

    def laplacian(self, density: Floats, progress: Progress = silent) -> Floats:
        y = self.grid(density)
        return np.concatenate(
            [band._divergence(band.faces, y[rows])[own][band.valid[own]] for band, rows, own in self._strips(progress)]
        )

    def smooth(self, density: Floats, kernel: Kernel, progress: Progress = silent) -> Floats:
        convolver = Convolver(self.valid.shape, self.cell, kernel.radius)
        spectrum = convolver.spectrum(self.grid(density * self.areas))
        progress(0.3)
        spectrum *= convolver.kernel(kernel)
        progress(0.6)
        return convolver.grid(spectrum)[self.valid]

    def ring_drifts(
        self, density: Floats, decays: tuple[float, ...], radii: tuple[float, ...], progress: Progress
    ) -> Iterator[tuple[Ints, Floats]]:
        """A tile at a time, since all rings of a large raster would not fit in memory."""
        grid, number = self.grid(density), np.cumsum(self.valid).reshape(self.valid.shape) - 1
        halo = [int(radii[-1] / step) + 2 for step in self.cell]
        corners = [(row, column) for row in range(0, len(grid), _TILE) for column in range(0, grid.shape[1], _TILE)]
        spectra: dict[tuple[int, ...], list[Floats]] = {}
        for corner, share in parts(corners, progress):
            window = tuple(slice(max(at - margin, 0), at + _TILE + margin) for at, margin in zip(corner, halo))
            core = tuple(slice(at - wide.start, at - wide.start + _TILE) for at, wide in zip(corner, window))
            tile = RasterSpace(self.valid[window], self.cell)
            if not (kept := tile.valid[core]).any():
                continue
            convolver, carried = Convolver(tile.valid.shape, self.cell, radii[-1]), tile._on_faces(grid[window])
            if tile.valid.shape not in spectra:
                spectra = {tile.valid.shape: [convolver.kernel(ring) for ring in steps(rings(decays, radii), share)]}
            mass = convolver.spectrum(grid[window] * self.areas[0])
            drifts = [
                tile._divergence(carried, convolver.grid(mass * ring))[core][kept]
                for ring in steps(spectra[tile.valid.shape], share)
            ]
            yield number[window][core][kept], np.array(drifts).T

    def nearby_sums(self, columns: Iterable[Floats], radius: float, progress: Progress) -> Iterator[Floats]:
        convolver = Convolver(self.valid.shape, self.cell, radius)
        kernel = convolver.kernel(lambda distance: np.maximum(1 - distance / radius, 0) ** 2)

        def summed(column: Floats) -> Floats:
            spectrum = convolver.spectrum(self.grid(column))
            check_cancelled(progress)
            spectrum *= kernel
            return convolver.grid(spectrum)[self.valid]

        return map(summed, columns)

    def centres(self, cells: Ints) -> Floats:
        """Some cells' x and y in km from the top left corner, y being negative."""
        rows, columns = np.divmod(np.flatnonzero(self.valid)[cells], self.valid.shape[1])
        return np.column_stack([(columns + 0.5) * self.cell[1], -(rows + 0.5) * self.cell[0]])

    def touching(self) -> Ints:
        """The pairs of cells that share a side."""
        number = (np.cumsum(self.valid, dtype=np.int32) - 1).reshape(self.valid.shape)
        return np.vstack(
            [
                np.column_stack([number[before][is_open], number[after][is_open]])
                for (before, after), is_open in zip(_SIDES, self.faces)
            ]
        )
