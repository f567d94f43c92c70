"""Writing columns to a layer. A row that cannot be written is an error, never a shorter file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingException,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....algorithms import Progress
from ....algorithms.progress import silent
from ...framework.declarations import LINES, POINTS, POLYGONS, Sink
from ...framework.log import Log
from ...framework.outputs import Outputs
from ...framework.storage import Place
from ..codes import defused
from ..table import Table
from ..wkb import geometry_of
from .files import failure
from .schema import schema, values_of

if TYPE_CHECKING:
    from ....ui.maps.styles import Style

_BATCH = 5000
WKB_TYPES = {
    POINTS: QgsWkbTypes.Type.Point,
    LINES: QgsWkbTypes.Type.LineString,
    POLYGONS: QgsWkbTypes.Type.MultiPolygon,
}


def write_table(
    outputs: Outputs,
    sink: Sink,
    results: Mapping[str, Any],
    *,
    geometries: Sequence[bytes] | np.ndarray | None = None,
    crs: QgsCoordinateReferenceSystem | None = None,
    copied: Table | None = None,
    style: Style | None = None,
    progress: Progress = silent,
) -> list[str]:
    """Write result columns with new geometries, beside the ``copied`` rows of an input, or as a plain table.

    Returns:
        The names that the result fields got in the file.
    """
    if not outputs.wants(sink):
        return []
    place = outputs.place(sink)
    suffix = "" if place is None else place.path.suffix.lower()
    fields, columns = schema(
        outputs.log, sink.label, {name: _column(values) for name, values in results.items()}, copied, suffix
    )
    wkb_type = QgsWkbTypes.Type.NoGeometry if geometries is None else WKB_TYPES[sink.kind]
    if copied is not None:
        order = np.argsort(copied.rows, kind="stable")
        columns = [column[order] for column in columns]
        if geometries is not None:
            geometries = np.asarray(geometries, dtype=object)[order]
        elif copied.wkb is not None:
            geometries, wkb_type, crs = copied.wkb[order], copied.wkb_type, copied.crs

    try:
        writer, destination = outputs.open_sink(sink, fields, wkb_type, crs or QgsCoordinateReferenceSystem())
    except QgsProcessingException as error:
        raise failure(sink.label, str(error)) from None
    if place is not None and place.layer is None:
        place = Place.of_destination(destination)  # QGIS may have added an extension.
        if place is not None and place.path.suffix.lower() == ".shp" and wkb_type == QgsWkbTypes.Type.NoGeometry:
            place = Place(place.path.with_suffix(".dbf"))  # A Shapefile without shapes is only its table.
            destination = place.uri
    outputs.start(place)
    own_fields = dict(zip(results, fields.names()[len(fields) - len(results) :]))
    outputs.present(sink.label, destination, place, style, own_fields)
    with driver_errors(sink.label):
        try:
            add_rows(outputs.log, sink.label, writer, fields, columns, geometries, wkb_type, suffix == ".csv", progress)
        finally:
            del writer  # This closes the file.
    if place is not None:
        verify(sink.label, place, len(columns[0]))
    outputs.results[sink.name] = destination
    return list(own_fields.values())


def add_rows(
    log: Log,
    label: str,
    writer: QgsFeatureSink,
    fields: QgsFields,
    columns: list[np.ndarray],
    geometries: Sequence[bytes] | np.ndarray | None,
    wkb_type: Any,
    defuse: bool = False,
    progress: Progress = silent,
) -> None:
    """``defuse`` keeps a spreadsheet from running text as a formula."""
    multipart = QgsWkbTypes.isMultiType(wkb_type)
    batch = min(_BATCH, len(columns[0]) // 10 + 1, 200_000 // len(columns) + 1)
    for start in range(0, len(columns[0]), batch):
        log.check_cancelled()
        progress(start / len(columns[0]))
        values = [values_of(column[start : start + batch]) for column in columns]
        if defuse:
            values = [[defused(value) if isinstance(value, str) else value for value in column] for column in values]
        for row, attributes in enumerate(zip(*values), start):
            feature = QgsFeature(fields)
            feature.setAttributes(list(attributes))
            if geometries is not None:
                geometry = geometry_of(geometries[row])
                if multipart:
                    geometry.convertToMultiType()
                feature.setGeometry(geometry)
            if not writer.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise failure(label, writer.lastError())
    writer.flushBuffer()


@contextmanager
def driver_errors(label: str) -> Iterator[None]:
    """Raise for errors that GDAL only logs. On a full disk, the Shapefile driver still reports every row as written."""
    errors: list[str] = []

    def note(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure and not errors:
            errors.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    finally:
        gdal.PopErrorHandler()
    if errors:
        raise failure(label, errors[0])


def verify(label: str, place: Place, rows: int) -> None:
    """Read a closed file back, since drivers report nothing when their last write fails."""
    layer = QgsVectorLayer(place.uri, "", "ogr", QgsVectorLayer.LayerOptions(False))
    if rows and (not layer.isValid() or layer.featureCount() != rows):
        raise failure(label, f"{place.path} does not hold all {rows:,} rows")


def _column(values: Any) -> np.ndarray:
    is_text = not isinstance(values, np.ndarray) and all(value is None or isinstance(value, str) for value in values)
    return np.array(values, dtype=object) if is_text else np.asanyarray(values)
