"""Points and the distances between them, in a straight line or by road."""

from __future__ import annotations

from typing import Union

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist, pdist

from ..numerics.arrays import Floats, Ints, distinct_points
from ..roads import RoadDistances

Places = Union[Floats, RoadDistances]
"""Both have a length, and give some of their points when indexed."""


def as_places(points: ArrayLike | RoadDistances) -> Places:
    return points if isinstance(points, RoadDistances) else np.asarray(points, dtype=float)


def coordinates(places: Places) -> Floats:
    return places.xy if isinstance(places, RoadDistances) else places


def unit_of(places: Places) -> str:
    return places.unit if isinstance(places, RoadDistances) else "km"


def pace_of(places: Places) -> float:
    """How many of that unit a straight kilometre takes."""
    return places.leg_pace if isinstance(places, RoadDistances) else 1


def between(a: Places, b: Places, step: float = 1.0) -> Floats:
    """From each of ``a`` to each of ``b``, in steps of that length. The caller may overwrite it."""
    if isinstance(a, RoadDistances) and isinstance(b, RoadDistances):
        found = a.to(b)
        return found if step == 1 else np.divide(found, step, out=found)
    return cdist(a, b) if step == 1 else cdist(coordinates(a) / step, coordinates(b) / step)


def among(places: Places, step: float = 1.0) -> Floats:
    """The same for each pair of one set, in the order of ``pdist``."""
    if isinstance(places, RoadDistances):
        rows = np.arange(len(places))
        return between(places, places, step)[rows[:, None] < rows]
    return pdist(places / step)


def distinct(places: Places) -> tuple[Places, Ints]:
    """The different sites, and which of them each point is at."""
    if not isinstance(places, RoadDistances):
        return distinct_points(places)
    _, first, site = np.unique(places.site, return_index=True, return_inverse=True)
    return places[first], site
