"""From a layer's geometries to clean shapes in kilometres."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....algorithms import InputError, Progress
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Bools, Texts
from ....algorithms.progress import steps
from ..frame import Frame
from ..table import Table
from ..wkb import geometry_of

POINT = QgsWkbTypes.GeometryType.PointGeometry
LINE = QgsWkbTypes.GeometryType.LineGeometry
POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry
_PLAIN_LINES = (b"\x01\x02\x00\x00\x00", b"\x01\x05\x00\x00\x00")


def with_geometry(table: Table) -> tuple[Table, Texts]:
    """The rows that have a geometry, and those geometries."""
    if table.wkb is None:
        raise ValueError("The table was read without its geometries.")
    missing = np.array([wkb is None for wkb in table.wkb])
    return table.without(missing, "with no geometry"), table.wkb[~missing]


def _flat(wkb: bytes, kind: object) -> QgsGeometry:
    """The geometry's parts of one kind, with straight edges."""
    geometry = geometry_of(wkb)
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize())
    if QgsWkbTypes.flatType(geometry.wkbType()) == QgsWkbTypes.Type.GeometryCollection:
        # Repair can give a collection that holds a multipolygon, which QGIS's own conversion drops.
        members = (_flat(bytes(member.asWkb()), kind) for member in geometry.asGeometryCollection())
        geometry = QgsGeometry.collectGeometry([part for each in members for part in each.asGeometryCollection()])
    return geometry if geometry.type() == kind else QgsGeometry()


def _unwrapped(geometry: QgsGeometry) -> QgsGeometry:
    """A polygon whose edges jump across the antimeridian, with longitudes past 180°. Repair would cut it to pieces."""
    shapes = Shapes.of([bytes(geometry.asWkb())])
    steps_east = np.diff(shapes.xy[:, 0])[shapes.segments]
    if not ((np.abs(steps_east) > 180) & (np.abs(steps_east) < 360)).any():
        return geometry
    return geometry_of(shapes.moved(shapes.xy + (360, 0) * (shapes.xy[:, :1] < 0)).polygon_wkb(0))


def polygons(table: Table, progress: Progress) -> tuple[Table, Texts]:
    """The rows that have a polygon, and those polygons, by default repaired where they are invalid."""
    table, raw = with_geometry(table)
    clean, in_degrees = np.empty(len(table), dtype=object), table.crs.isGeographic()
    invalid, flat = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    for row in steps(range(len(table)), progress):
        geometry = _flat(raw[row], POLYGON)
        if in_degrees and geometry.boundingBox().width() > 180:
            geometry = _unwrapped(geometry)
        if not geometry.isEmpty() and not geometry.isGeosValid():
            geometry, invalid[row] = _flat(bytes(geometry.makeValid().asWkb()), POLYGON), True
        clean[row], flat[row] = bytes(geometry.asWkb()), not geometry.area() > 0
    kept = _after_validity_check(table, invalid, "with an invalid polygon")
    table.refuse(flat & kept, "with zero area", "Use a layer of polygons, and redraw or delete these.")
    table.mention(invalid & kept, "with an invalid polygon", "repaired")
    return table.take(kept), clean[kept]


def _after_validity_check(table: Table, invalid: Bools, what: str) -> Bools:
    """The rows that stay, going by what the user has set for invalid geometries."""
    if table.on_invalid == "stop":
        table.refuse(
            invalid, what, "Run “Fix geometries”, or set the input's invalid feature filtering to its default."
        )
    if table.on_invalid != "skip":
        return np.ones(len(table), dtype=bool)
    table.without(invalid, f"{what}, which you chose to skip")
    return ~invalid


def lines(table: Table, progress: Progress) -> tuple[Table, Texts]:
    """The rows that have a line, and those lines."""
    table, raw = with_geometry(table)
    clean = np.fromiter(
        (wkb if wkb.startswith(_PLAIN_LINES) else bytes(_flat(wkb, LINE).asWkb()) for wkb in steps(raw, progress)),
        object,
    )
    if table.on_invalid != "repair":
        invalid = np.array([bool(wkb) and not geometry_of(wkb).isGeosValid() for wkb in clean])
        kept = _after_validity_check(table, invalid, "with an invalid line")
        table, clean = table.take(kept), clean[kept]
    others = np.array([not wkb for wkb in clean])
    return table.without(others, "with a geometry that is not a line"), clean[~others]


def in_km(table: Table, shapes: Shapes, frame: Frame) -> Shapes:
    km = frame.to_km(table.log, table.label, table.crs, shapes.xy)
    impossible = np.zeros(len(table), dtype=bool)
    impossible[shapes.vertex_owner[~np.isfinite(km).all(axis=1)]] = True
    if impossible.any():
        raise InputError(f"{table.describe(impossible, 'outside the range of the CRS')}. Correct or delete them.")
    return shapes.moved(km)
