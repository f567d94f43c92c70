"""Coordinates that cannot be where they say: failed geocodes, degrees among metres, and swapped axes."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from scipy.spatial import cKDTree

from ....algorithms.numerics.arrays import Bools, Floats, lengths
from ..frame import sample_rows


def is_far(points: Floats, crowd: Floats, times: float) -> Bools:
    """Which points lie over ``times`` as far from the crowd's middle as nearly all of the crowd does."""
    middle = np.median(crowd, axis=0)
    radius = np.quantile(lengths(crowd - middle), 0.95, method="lower")
    return (lengths(points - middle) > times * radius) & (radius > 0)


def misplaced(xy: Floats, crs: QgsCoordinateReferenceSystem) -> list[tuple[Bools, str]]:
    """Each kind of fault that some points have: which points, and how to say so. No point has two."""
    checks = [(_failed_geocodes, "at (0, 0), where failed geocoding puts them")]
    if crs.isValid() and not crs.isGeographic():
        checks.append((_degrees_among_metres, "whose coordinates look like degrees, unlike the others'"))
    if crs.isValid():
        checks.append((swapped, swap_in_words(crs)))
    faults: list[tuple[Bools, str]] = []
    left = np.ones(len(xy), dtype=bool)
    for find, what in checks:
        if (found := find(xy[left] if faults else xy)).any():
            rows = np.zeros(len(xy), dtype=bool)
            rows[left] = found
            faults.append((rows, what))
            left &= ~rows
    return faults


def swap_in_words(crs: QgsCoordinateReferenceSystem) -> str:
    return f"whose {'latitude and longitude' if crs.isGeographic() else 'x and y'} seem to be swapped"


def _failed_geocodes(xy: Floats) -> Bools:
    at_origin = (xy[:, 0] == 0) & (xy[:, 1] == 0)
    if not at_origin.any() or at_origin.all():
        return np.zeros(len(xy), dtype=bool)
    others = xy[~at_origin]
    return at_origin & is_far(np.zeros((1, 2)), others[sample_rows(others)], 3)[0]


def _degrees_among_metres(xy: Floats) -> Bools:
    small = np.abs(xy[:, 0]) <= 180
    small[small] = np.abs(xy[small, 1]) <= 90
    if not small.any() or small.all():
        return np.zeros(len(xy), dtype=bool)
    # Where the grid's origin lies among the data, other points are near it too.
    return small & (np.abs(xy[~small]).max(axis=1).min() > 20_000)


def swapped(xy: Floats) -> Bools:
    """The points that are far from the majority, and would be among it with x and y exchanged.

    Exchanging them mirrors a point in the diagonal, so the majority is on one side of that and these on the other.
    """
    found = xy[:, 0] > xy[:, 1]
    if found.mean() > 0.5:
        found = ~found
    if not found.any() or (~found).sum() < 3:
        return np.zeros(len(xy), dtype=bool)
    majority = xy[~found]
    sample = majority[sample_rows(majority)]
    middle = np.median(sample, axis=0)
    away = lengths(majority - middle)
    # Leaving out the majority's own strays.
    reach = away[away <= 10 * np.quantile(away, 0.95, method="lower")].max()
    mirrored = xy[found, ::-1]
    own, corrected = lengths(xy[found] - middle), lengths(mirrored - middle)
    is_suspect = (own > 2 * reach) & (corrected < own / 3) & (corrected <= 4 * reach)
    # Mayotte's mirror image lies off the coast of France, so coming near is not enough.
    telling = is_suspect & (own > 3 * reach)
    lands = (cKDTree(sample).query(mirrored[telling])[0] <= reach / 2) | (corrected < own / 30)[telling]
    found[found] = is_suspect & lands.any()
    return found
