"""Cells far smaller than the regions, for forces so strong that the error of solving on the regions would show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix, diags
from scipy.spatial import cKDTree

from ...numerics.arrays import Floats, Ints
from ...progress import Progress, steps, waiting
from ..raster import RasterSpace
from ..solver.reach import Interactions, RasterReach
from ..solver.volumes import PointVolumes, RasterVolumes, RegionVolumes
from .period import Period

_FEWEST, _MOST = 2, 3
"""Cells to a typical region's width."""
_MOST_CELLS = 400_000
_SAMPLES = 3
"""Along each side of a cell, to find its share in each region."""
_BLURS = np.repeat([0.8, 0.6, 0.4, 0.25], 8)
"""In regions' widths."""
_UNSEEN = 1e-6
"""Cells that hold less than this share of a region's density tell nothing of its growth."""


class Subgrid:
    """A grid of so many cells along x and y, of which those count that lie mostly in the regions."""

    def __init__(
        self, volumes: RegionVolumes, corner: Floats, extent: Floats, counts: Ints, progress: Progress
    ) -> None:
        cell, samples = extent / counts, np.indices(tuple(counts * _SAMPLES)).reshape(2, -1)
        owner = volumes.regions.locate(corner + (samples.T + 0.5) * cell / _SAMPLES, progress, borders=False)
        cells = [counts[1], 1] @ (samples[:, owner >= 0] // _SAMPLES)
        overlap = csr_matrix((np.ones(len(cells)), (owner[owner >= 0], cells)), (len(volumes.areas), counts.prod()))
        valid = overlap.sum(axis=0).A1 > _SAMPLES**2 / 2
        self.space, self._width = RasterSpace(valid.reshape(counts), tuple(cell)), volumes.width / cell
        overlap = overlap[:, valid]
        self._level = diags(1 / overlap.sum(axis=0).A1) @ overlap.T

        missed = np.flatnonzero(overlap.getnnz(axis=1) == 0)
        centres = corner + (np.argwhere(self.space.valid) + 0.5) * cell
        nearest = cKDTree(centres).query(volumes.centres[missed])[1]
        overlap += csr_matrix((np.ones(len(missed)), (missed, nearest)), overlap.shape)
        self._means = diags(1 / overlap.sum(axis=1).A1) @ overlap

    def means(self, on_cells: Floats) -> Floats:
        """Each region's. One that is too small to hold part of a cell takes the nearest."""
        return self._means @ on_cells

    def level(self, values: Floats) -> Floats:
        """On the cells, level within each region."""
        return self._level @ values

    def smooth(self, values: Floats, progress: Progress) -> Floats:
        """A smooth surface of 0 or more that has about these means, by ever more local corrections."""
        surface = self._blurred(self.level(values), _BLURS[0])
        for blur in steps(_BLURS, waiting(progress)):
            surface *= self._blurred(self.level(values / np.maximum(self.means(surface), 1e-300)), blur)
        return surface

    def _blurred(self, values: Floats, blur: float) -> Floats:
        sums, weights = (
            ndimage.gaussian_filter(self.space.grid(each), blur * self._width)[self.space.valid]
            for each in (values, np.ones_like(values))
        )
        return sums / weights


@dataclass(frozen=True, eq=False)
class FinePeriod(Period):
    """The regions' period, solved as that of the ``cells`` and added up again."""

    grid: Subgrid
    cells: Period

    @property
    def accuracy(self) -> float:
        """Finer cells do not mend a guessed edge."""
        return (self if isinstance(self.volumes, PointVolumes) else self.cells).volumes.accuracy

    def solved(self, vector: Floats, interactions: Interactions, progress: Progress) -> Floats:
        # The surface has the regions' starts only roughly, so it gives their growth and not their ends.
        start, end = map(self.grid.means, (self.cells.start, self.cells.solved(vector, interactions, progress)))
        alone = end + self.start * np.exp(vector[0])  # For an empty region, or a tiny one among empty cells.
        return np.divide(end * self.start, start, out=alone, where=(self.start > 0) & (start > _UNSEEN * self.start))

    def responses(self, vector: Floats, interactions: Interactions, progress: Progress) -> Floats:
        end, tangent = (self.grid.means(each)[self.used] for each in self.cells.tangent(vector, interactions, progress))
        return tangent / np.where(end > _UNSEEN * self.start[self.used], end, np.inf)[:, None]


def on_subgrid(period: Period, progress: Progress) -> FinePeriod | None:
    """None for a raster, and for a map that needs too many cells."""
    volumes = period.volumes
    if not isinstance(volumes, RegionVolumes):
        return None
    corner = volumes.regions.bounds[:, :2].min(axis=0)
    extent = volumes.regions.bounds[:, 2:].max(axis=0) - corner
    cell = max(volumes.width / _MOST, np.sqrt(extent.prod() / _MOST_CELLS))
    if cell > volumes.width / _FEWEST:
        return None

    grid = Subgrid(volumes, corner, extent, np.ceil(extent / cell).astype(int), progress)
    areas = grid.space.areas * grid.level(volumes.areas / volumes.regions.areas)
    reach, hills = RasterReach(grid.space, areas, period.reach.edges), period.topography
    start = grid.smooth(period.start, progress)
    cells = Period(
        RasterVolumes(grid.space, areas),
        reach,
        start,
        grid.level(period.end),
        None if hills is None else grid.smooth(hills - hills.min() + np.ptp(hills), progress),
        {name: grid.level(values) for name, values in period.controls.items()},
        start > 0,
    )
    return FinePeriod(volumes, reach, period.start, period.end, hills, period.controls, period.used, grid, cells)
