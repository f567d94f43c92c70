"""Refusing radii that would make an estimate take hours, or gigabytes, on these units."""

from __future__ import annotations

from scipy.spatial import cKDTree

from ..geometry.neighbours import pairs_per_point
from ..limits import require_distance
from .raster import RasterSpace
from .space import Space
from .units import UnitSpace

_FEW_NEIGHBOURS, _MOST_PAIRS = 4000, 3e8
_SMALL_RASTER, _FEW_CELLS = 10_000, 256


def check_radius(space: Space, longest: float) -> None:
    """Check the longest of the radii that were given, or 0 if none were."""
    setting, size = "Radii to try, in km", len(space.areas)
    if isinstance(space, RasterSpace) and size > _SMALL_RASTER:
        half = max(max(cells / 2, _FEW_CELLS) * km for cells, km in zip(space.valid.shape, space.cell))
        consequence = "Each cell would feel most of the raster, which then cannot be worked on in parts."
        require_distance(setting, longest, lambda radius: radius <= half, consequence)
    elif isinstance(space, UnitSpace) and size > _FEW_NEIGHBOURS and longest:
        points, most = space.points, max(_FEW_NEIGHBOURS, min(size / 2, _MOST_PAIRS / size))
        tree = cKDTree(points)
        consequence = f"Each of the {size:,} units would be paired with over {most:,.0f} others, which is very slow."
        require_distance(setting, longest, lambda radius: pairs_per_point(tree, points, radius) <= most, consequence)
