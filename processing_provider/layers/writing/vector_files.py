"""Features into a file, or into one layer of a file that holds several."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsVectorFileWriter
from qgis.PyQt import sip

from ...framework.outputs import Outputs
from ...framework.staging.driver_errors import driver_errors, driver_option
from ...framework.staging.edited_file import EditedFile
from ...framework.staging.sqlite_files import StagedLayers, StagedPackage
from ...framework.staging.staged_file import StagedFile
from ...framework.storage import Place
from .encodings import UTF8, needs_mark
from .features import Features

DATABASE_DRIVERS = ("GPKG", "SQLite")
_NUMBER = re.compile(r"[-+.,\d\seEdD]*\d[-+.,\d\seEdD]*")
CONTAINER_DRIVERS = (*DATABASE_DRIVERS, "XLSX", "ODS", "OpenFileGDB", "FileGDB")


def write_whole_file(
    outputs: Outputs, label: str, path: Path, driver: str, features: Features, options: Mapping[str, Any]
) -> Place:
    """Returns the draft. Its name may differ from the path's: a Shapefile without shapes is only its table."""
    if driver in DATABASE_DRIVERS:
        staged: StagedFile = outputs.stage(path, lambda: StagedPackage(label, path))
    else:
        staged = outputs.stage(path, lambda: StagedFile(label, path, is_layer=True))
    return write_draft(outputs.inputs.context, Place(staged.path), driver, features, options)


def write_layer(
    outputs: Outputs, label: str, place: Place, driver: str, features: Features, options: Mapping[str, Any]
) -> None:
    """The file's other layers stay."""
    context = outputs.inputs.context
    if driver in DATABASE_DRIVERS:
        layers = outputs.stage(place.path, lambda: StagedLayers(label, place.path))
        layers.replacing.append(str(place.layer))
        draft = place._replace(path=layers.path)
        write_draft(context, draft, driver, features, options, is_indexed=not layers.is_transaction)
    else:
        workbook = outputs.stage(place.path, lambda: EditedFile(label, place.path))
        workbook.edit(lambda: write_draft(context, place._replace(path=workbook.path), driver, features, options))


def write_draft(
    context: QgsProcessingContext,
    draft: Place,
    driver: str,
    features: Features,
    options: Mapping[str, Any],
    *,
    is_indexed: bool = True,
) -> Place:
    """Write, close and count. ``options`` are those of Processing's destinations. Returns what was written."""
    settings = _settings(draft, driver, features, options, is_indexed)
    with driver_errors():
        writer = QgsVectorFileWriter.create(
            str(draft.path), features.fields, features.wkb_type, features.crs, context.transformContext(), settings
        )
        try:
            if writer.hasError():
                raise OSError(writer.errorMessage())
            count = features.add_to(writer)
        finally:
            sip.delete(writer)  # This closes the file.
    for path in _candidates(draft.path, driver):
        name, held = count_rows(written := draft._replace(path=path))
        if held == count:
            break
    else:
        raise OSError(f"the file does not hold all {count:,} rows")
    # Metadata are only saved for a named layer.
    return written._replace(layer=name) if driver == "GPKG" else written


def _candidates(path: Path, driver: str) -> list[Path]:
    """What the writer may have named the layer's file. It changes the case of some suffixes, and adds to GeoJSON's."""
    found = sorted(path.parent.iterdir(), key=lambda other: (other != path, other.suffix != ".shp", other.name))
    if driver.startswith("GeoJSON") and found:
        return [found[0].replace(path)]
    return [path] if path in found else found


def count_rows(place: Place, number: int = 0) -> tuple[str | None, int]:
    """The layer's name and size. A closed file is read back, since drivers report nothing if their last write fails."""
    name, count = None, 0
    # Over rows that are all text, a spreadsheet's header would be counted too.
    with driver_errors(matter=False), driver_option(f"OGR_{place.path.suffix[1:].upper()}_HEADERS", "FORCE"):
        dataset = gdal.OpenEx(str(place.path), gdal.OF_VECTOR)
        layer = dataset and (dataset.GetLayerByName(place.layer) if place.layer else dataset.GetLayer(number))
        if layer is not None:
            name, count = layer.GetName(), layer.GetFeatureCount()
    return name, count


def _settings(
    draft: Place,
    driver: str,
    features: Features,
    options: Mapping[str, Any],
    is_indexed: bool,
) -> QgsVectorFileWriter.SaveVectorOptions:
    settings = QgsVectorFileWriter.SaveVectorOptions()
    settings.driverName, settings.layerName = driver, draft.layer or ""
    settings.fileEncoding = options.get("fileEncoding") or UTF8
    if draft.layer and draft.path.exists():
        settings.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    own = []
    if driver == "GPKG" and not is_indexed:
        own.append("SPATIAL_INDEX=NO")
    if driver == "CSV" and any(map(_NUMBER.fullmatch, features.fields.names())):
        own.append("STRING_QUOTING=ALWAYS")  # GDAL takes a first line with a bare number for data.
    if needs_mark(driver, settings.fileEncoding, features.letters):
        own.append("WRITE_BOM=YES")
    if driver == "SQLite" and draft.layer:
        own += ["LAUNDER=NO", "FORMAT="]  # GDAL knows how geometries are stored in each kind of SQLite file.
    settings.datasourceOptions = _merged(
        QgsVectorFileWriter.defaultDatasetOptions(driver), options.get("DATASOURCE_OPTIONS"), []
    )
    settings.layerOptions = _merged(QgsVectorFileWriter.defaultLayerOptions(driver), options.get("LAYER_OPTIONS"), own)
    return settings


def _merged(defaults: list[str], given: str | list[str] | None, own: list[str]) -> list[str]:
    """Of options with the same name, the user's win. One without a value is left out."""
    asked = given.split("|") if isinstance(given, str) else given or []
    merged = {option.partition("=")[0].upper(): option for option in [*defaults, *own, *asked]}
    return [option for option in merged.values() if option.partition("=")[2]]
