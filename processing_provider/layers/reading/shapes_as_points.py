"""One point for each feature, also where a place is mapped as a building, a line or several points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import Qgis, QgsGeometry, QgsProviderRegistry, QgsUnitTypes, QgsWkbTypes

from ....algorithms.errors import counted
from ....algorithms.geometry.shapes import points_wkb
from ....algorithms.numerics.arrays import Floats
from ...framework.declarations import Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..table import Table
from ..wkb import geometry_of, plain_points
from .geometries import LINE, POINT, POLYGON, with_geometry

_WIDEST_KM = 2
"""A wider shape is more likely a region or a road than a site."""


def warn_of_other_shapes(inputs: Inputs, log: Log, parameter: Layer) -> None:
    """QGIS adds a file of mixed shapes to a project as a layer for each kind, and the user may have chosen only one."""
    layer = inputs.layer(parameter.name)
    if layer is None or layer.providerType() != "ogr" or "geometrytype=" not in layer.source():
        return
    driver = QgsProviderRegistry.instance().providerMetadata("ogr")
    address = {name: value for name, value in driver.decodeUri(layer.source()).items() if name != "geometryType"}
    kinds = driver.querySublayers(driver.encodeUri(address), Qgis.SublayerQueryFlag.ResolveGeometryType)
    others = {POINT, LINE, POLYGON} - {layer.geometryType()}
    if count := sum(kind.featureCount() for kind in kinds if QgsWkbTypes.geometryType(kind.wkbType()) in others):
        log.warn(
            f"{parameter.label}: the layer's file also has {counted(count, 'feature')} of other shapes, which this "
            "layer does not show, so they are left out. To use them all, choose the file itself with the “…” button."
        )


def holds_regions(table: Table) -> bool:
    """Whether a layer has polygons and no points. A file of mixed shapes may declare any type, or none."""
    if table.wkb is None:
        return False
    one_of_each = {wkb[:5]: wkb for wkb in table.wkb if wkb is not None}
    kinds = [geometry_of(wkb).type() for wkb in one_of_each.values()]
    return POINT not in kinds and POLYGON in [*kinds, QgsWkbTypes.geometryType(table.wkb_type)]


def shapes_as_points(table: Table, remedy: str) -> tuple[Table, Floats]:
    """The rows that have a geometry as a layer of points, and their coordinates.

    It is an error, with the ``remedy``, if most of the shapes are too large to be sites.
    """
    table, raw = with_geometry(table)
    xy, plain = plain_points(raw)
    several, is_shape, widths = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=bool), np.zeros(len(table))
    fits_the_layer = QgsWkbTypes.geometryType(table.wkb_type) == POINT
    for row in np.flatnonzero(~plain).tolist():
        table.log.check_cancelled()
        geometry = geometry_of(raw[row])
        xy[row] = _middle(geometry)
        if geometry.type() == POINT:
            several[row] = geometry.constGet().nCoordinates() > 1
            fits_the_layer &= QgsWkbTypes.isMultiType(table.wkb_type) or not geometry.isMultipart()
        else:
            is_shape[row], widths[row] = True, _width_km(table, geometry)
    is_wide, wide = widths > _WIDEST_KM, f"over {_WIDEST_KM} km across"
    if is_wide.mean() > 0.5:
        table.refuse(is_wide, f"{wide}, so the layer has no points or buildings to speak of", remedy)
    table.mention(is_wide, wide, "each placed at its middle, which may be far from where the activity is")
    table.mention(several, "made of several points", "each placed at the middle of its points")
    if is_shape.any():
        table.log.tell(f"{table.describe(is_shape, 'drawn as a polygon or a line')}: each placed at its middle.")
    if is_shape.any() or not fits_the_layer:
        table = replace(table, wkb=np.fromiter(points_wkb(xy), object), wkb_type=QgsWkbTypes.Type.Point)
    return table, xy


def _middle(geometry: QgsGeometry) -> Floats:
    """The centroid, but for a polygon a point inside it; or the vertices' mean where GEOS has no answer."""
    middle = QgsGeometry() if geometry.type() == POINT else geometry.centroid()
    if geometry.type() == POLYGON and not geometry.intersects(middle):
        middle = geometry.pointOnSurface()
    vertices = [(vertex.x(), vertex.y()) for vertex in (geometry if middle.isEmpty() else middle).vertices()]
    return np.mean(vertices, axis=0) if vertices else np.full(2, np.nan)


def _width_km(table: Table, geometry: QgsGeometry) -> float:
    """The longer side of the bounding box, roughly. Without a CRS the coordinates are metres."""
    box, kilometres = geometry.boundingBox(), QgsUnitTypes.DistanceUnit.DistanceKilometers
    per_unit = QgsUnitTypes.fromUnitToUnitFactor(table.crs.mapUnits(), kilometres) if table.crs.isValid() else 1e-3
    narrowing = np.cos(np.radians(box.center().y())) if table.crs.isGeographic() else 1
    return per_unit * max(box.width() * narrowing, box.height())
