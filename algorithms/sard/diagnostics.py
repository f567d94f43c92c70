"""Checks of a fitted model's residuals (section 4.2.1)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..progress import Progress, part, parts
from ..regional import Correlogram, correlogram, distance_bands
from ..simulation import MonteCarlo
from .estimation import Estimate
from .raster import RasterSpace
from .units import UnitSpace

_BANDS, _MOST_UNITS, _PATCH = 8, 10_000, 30


def residual_correlograms(
    space: UnitSpace | RasterSpace, residuals: Mapping[str, Floats], progress: Progress
) -> tuple[list[float], dict[str, Correlogram]]:
    """The bands' limits in km, and each model's correlogram. Large inputs are sampled in patches."""
    width = float(f"{space.star_radius / 2:.2g}")
    limits = [width * band for band in range(1, _BANDS + 1)]
    if isinstance(space, RasterSpace):
        rows, columns = np.nonzero(space.valid)
        units = _in_random_patches(rows // _PATCH * space.valid.shape[1] + columns // _PATCH)
        points = space.centres(units)
    else:
        units = _in_random_patches(np.unique(space.points // (_PATCH * width), axis=0, return_inverse=True)[1].ravel())
        points = space.points[units]
    bands = distance_bands(points, limits, part(progress, 0, 0.3))
    varying = {name: values[units] for name, values in residuals.items() if np.ptp(values[units])}
    return limits, {
        name: correlogram(values, bands, test=MonteCarlo(199), progress=share)
        for (name, values), share in parts(varying.items(), part(progress, 0.3, 1))
    }


def deciding_unit(estimate: Estimate) -> tuple[int, float] | None:
    """The unit that gives over half of the fullest regression's gain on growth alone, with its share; if one does."""
    gains = np.square(estimate.fits["OLS"].residuals, dtype=float)
    gains -= estimate.fits[estimate.fullest].residuals ** 2
    unit = int(gains.argmax())
    return (unit, float(gains[unit] / gains.sum())) if 0 < gains.sum() < 2 * gains[unit] else None


def _in_random_patches(patch: Ints) -> Ints:
    sizes = np.bincount(patch)
    order = np.random.default_rng(0).permutation(len(sizes))
    chosen = np.zeros(len(sizes), dtype=bool)
    chosen[order[: np.searchsorted(np.cumsum(sizes[order]), _MOST_UNITS) + 1]] = True
    return np.flatnonzero(chosen[patch])
