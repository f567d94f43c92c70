"""Writing columns to a layer, wherever the user wants it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsDataSourceUri, QgsWkbTypes

from ....algorithms import Progress
from ....algorithms.progress import silent
from ...framework.declarations import Parameter, Sink
from ...framework.outputs import Outputs
from ...framework.staging.changes import Refused, writing
from ...framework.staging.destinations import is_appended, loaded_target, location, vector_driver
from ...framework.storage import DatabaseTable, Place
from ..table import Table
from .appending import append
from .database_writer import write_to_database
from .encodings import for_new_file, letters_in
from .features import WKB_TYPES, Batches, Features
from .schema import MOST_FIELDS, require_room, schema
from .vector_files import CONTAINER_DRIVERS, count_rows, write_layer, write_whole_file

if TYPE_CHECKING:
    from ....ui.maps.styles import Style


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
    target, is_added = location(sink, outputs.inputs), is_appended(sink, outputs.inputs)
    form = _format(target)
    results = {name: _column(values) for name, values in results.items()}
    fields, columns = schema(outputs.log, sink.label, results, copied, form, is_added=is_added)
    wkb_type = QgsWkbTypes.Type.NoGeometry if geometries is None else WKB_TYPES[sink.kind]
    if copied is not None:
        order = np.argsort(copied.rows, kind="stable")
        columns = [column[order] for column in columns]
        if geometries is not None:
            geometries = np.asarray(geometries, dtype=object)[order]
        elif copied.wkb is not None:
            geometries, wkb_type, crs = copied.wkb[order], copied.wkb_type, copied.crs
    rows = Batches(outputs.log, fields, columns, geometries, wkb_type, progress, defuse=form == ".csv")
    features = Features(fields, wkb_type, crs or QgsCoordinateReferenceSystem(), rows, letters_in(fields, columns))
    own_fields = dict(zip(results, fields.names()[len(fields) - len(results) :]))

    with writing(sink.label):
        if is_added:
            outputs.results[sink.name] = append(outputs, sink, target, features)
            if loaded_target(sink, outputs.inputs) is None:
                outputs.load_if_asked(sink, outputs.results[sink.name])
        elif target is None:
            writer, outputs.results[sink.name] = sink.temporary(outputs.inputs, fields, wkb_type, features.crs)
            outputs.present(sink, outputs.results[sink.name], style, own_fields)
            features.add_to(writer)
        else:
            options = _options(outputs, sink, target, features)
            outputs.results[sink.name], place, draft = _write_new(outputs, sink, target, features, options)
            encoding = options.get("fileEncoding") if place else None
            outputs.present(sink, outputs.results[sink.name], style, own_fields, place, draft, encoding)
            outputs.load_if_asked(sink, outputs.results[sink.name])
    return list(own_fields.values())


def require_room_for_sectors(
    outputs: Outputs, sink: Sink, setting: Parameter, sectors: int, *, fields_each: int, other_fields: int
) -> None:
    """Refuse, before the work, so many sectors that their fields would not fit in the output."""
    if outputs.wants(sink) and not is_appended(sink, outputs.inputs):
        form = _format(location(sink, outputs.inputs))
        fitting = (MOST_FIELDS.get(form, 0) - other_fields) // fields_each
        remedy = f"Choose at most {fitting:,} sectors under “{setting.label}”"
        if fitting < 1:
            remedy = "Remove the fields that you do not need from the regions"
        require_room(sink.label, form, sectors * fields_each + other_fields, remedy)


def _options(outputs: Outputs, sink: Sink, target: Place | DatabaseTable, features: Features) -> dict[str, Any]:
    """The destination's options, with the encoding settled for a file."""
    options = sink.given_definition(outputs.inputs).createOptions
    if isinstance(target, Place):
        driver = vector_driver(target.path, outputs.inputs.text(sink.name))
        asked = options.get("fileEncoding") or outputs.inputs.context.defaultEncoding()
        options = {**options, "fileEncoding": for_new_file(outputs.log, sink.label, driver, asked, features.letters)}
    return options


def _write_new(
    outputs: Outputs, sink: Sink, target: Place | DatabaseTable, features: Features, options: Mapping[str, Any]
) -> tuple[str, Place | None, Place | None]:
    """The result's address, its file, and the draft of that file if it is replaced whole."""
    given = outputs.inputs.text(sink.name)
    if isinstance(target, DatabaseTable):
        target = target.with_geometry(features.is_spatial)
        write_to_database(outputs, sink.label, target, features, options)
        return target.destination, None, None
    driver = vector_driver(target.path, given)
    if given.startswith("spatialite:"):
        column = QgsDataSourceUri(given.partition(":")[2].lstrip("/")).geometryColumn() or "geom"
        options = {**options, "DATASOURCE_OPTIONS": "SPATIALITE=YES", "LAYER_OPTIONS": f"GEOMETRY_NAME={column}"}
    if target.layer and driver in CONTAINER_DRIVERS:
        write_layer(outputs, sink.label, target, driver, features, options)
        return target.uri, target, None
    if target.layer and count_rows(Place(target.path))[0] not in (None, target.layer, target.path.stem):
        raise Refused(f"{target} holds another layer, and cannot take a second. Choose a new file, or a GeoPackage.")
    draft = write_whole_file(outputs, sink.label, target.path, driver, features, options)
    place = draft._replace(path=target.path.with_name(draft.path.name))
    return given if Path(given).resolve() == place.path else str(place.path), place, draft


def _format(target: Place | DatabaseTable | None) -> str:
    if isinstance(target, Place):
        return target.path.suffix.lower()
    return "memory" if target is None else target.provider


def _column(values: Any) -> np.ndarray:
    is_text = not isinstance(values, np.ndarray) and all(value is None or isinstance(value, str) for value in values)
    return np.array(values, dtype=object) if is_text else np.asanyarray(values)
