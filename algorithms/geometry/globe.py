"""Distances on the Earth, at any extent, from trees over three-dimensional points."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats

RADIUS_KM = 6371.0088
_EQUATOR_KM, _ECCENTRICITY_SQUARED = 6378.137, 6.69437999014e-3


def geocentric(lonlat: Floats) -> Floats:
    """Points on the WGS 84 ellipsoid, in km from the Earth's centre."""
    longitude, latitude = np.radians(lonlat).T
    normal = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across = normal * np.cos(latitude)
    up = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), up])


def ground_km(straight: Floats, dimensions: int) -> Floats:
    """The distance along the ground for a straight one: the same on a plane, and the arc between geocentric points."""
    if dimensions == 2:
        return straight
    return 2 * RADIUS_KM * np.arcsin(np.minimum(straight / (2 * RADIUS_KM), 1))
