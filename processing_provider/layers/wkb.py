"""Geometries in well-known binary, the form in which a table holds them."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ...algorithms.numerics.arrays import Bools, Floats, Texts

PLAIN_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])


def geometry_of(wkb: bytes | None) -> QgsGeometry:
    geometry = QgsGeometry()
    if wkb is not None:
        geometry.fromWkb(wkb)
    return geometry


def plain_points(wkbs: Texts) -> tuple[Floats, Bools]:
    """The coordinates of those geometries that are two-dimensional points, and which those are."""
    plain = np.array([wkb.startswith(b"\x01\x01\x00\x00\x00") for wkb in wkbs], dtype=bool)
    xy = np.full((len(wkbs), 2), np.nan)
    xy[plain] = np.frombuffer(b"".join(wkbs[plain]), PLAIN_POINT)["xy"]
    return xy, plain
