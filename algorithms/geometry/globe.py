"""Distances on the Earth, at any extent, from trees over three-dimensional points."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, lengths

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


def equal_area(lonlat: Floats, centre: tuple[float, float]) -> Floats:
    """Kilometres east and north of a centre: in its direction, and as far as the chord, as in Lambert's projection."""
    longitude, latitude = np.radians(centre)
    east = (-np.sin(longitude), np.cos(longitude), 0)
    north = (-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude))
    chords = geocentric(lonlat) - geocentric(np.array([centre]))
    flat = chords @ np.transpose([east, north])
    return flat * (lengths(chords) / np.maximum(lengths(flat), 1e-300))[:, None]
