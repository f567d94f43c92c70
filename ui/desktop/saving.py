"""A run's layers, styles and report, put beside the project in one GeoPackage and one HTML file."""

from __future__ import annotations

import re
import shutil
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ...algorithms import InputError
from ..addresses import address_parts
from ..crs import repair_crs
from ..files import copy_raster, replace_content
from ..maps.saved_styles import RASTER_STYLE, save_style, style_text
from ..resources import tr
from .project_runs import Run, numbered

_SAVED = "agglomeration/saved_with_project"


def _file_of(layer: QgsMapLayer) -> Path | None:
    source = layer.source()
    if layer.providerType() == "gdal" and source.startswith("GPKG:"):
        return Path(source[5:].rpartition(":")[0]).resolve()
    path = address_parts(layer.providerType(), source).get("path")
    return Path(path).resolve() if path else None


def is_temporary(path: Path | None) -> bool:
    """Whether QGIS deletes the file when it closes."""
    return path is not None and Path(QgsProcessingUtils.tempFolder()).resolve() in path.resolve().parents


def fleeting(run: Run, former_folder: str = "") -> list[QgsMapLayer]:
    """The layers that a reopened project would lack, and those that were saved beside it in its former folder."""
    left = Path(former_folder).resolve() if former_folder not in ("", run.project.absolutePath()) else None

    def is_fleeting(layer: QgsMapLayer) -> bool:
        return layer.providerType() == "memory" or is_temporary(_file_of(layer)) or _is_saved_in(layer, left)

    return list(filter(is_fleeting, (*run.layers, *run.sheets)))


def save_run(run: Run, layers: Sequence[QgsMapLayer] | None = None) -> Path:
    """These of its layers, by default all. They then read from the GeoPackage, which is returned.

    No other file is changed. If anything cannot be written, no layer is moved.
    """
    package, report = _package(run), run.report
    if layers is None:
        layers = [*run.layers, *run.sheets]
    elif report and not is_temporary(report) and report.with_suffix(".gpkg").resolve() not in map(_file_of, layers):
        report = None  # The user gave it a place of its own.
    moving = [layer for layer in layers if not _is_saved_in(layer, package.parent)]
    if edited := [layer.name() for layer in moving if layer.isEditable()]:
        raise InputError(tr("“{0}” is being edited. Save or discard its edits, and try again.").format(edited[0]))
    for layer in layers:
        repair_crs(layer)
    is_new, sources = not package.exists(), dict[str, str]()
    try:
        for layer in moving:
            if (key := _data_of(layer)) not in sources:
                sources[key] = _write(layer, package)
        if report is not None and report.resolve() != package.with_suffix(".html"):
            replace_content(package.with_suffix(".html"), report.read_bytes())
            run.set_report(package.with_suffix(".html"))
    except (OSError, RuntimeError, sqlite3.Error) as error:
        if is_new:
            package.unlink(missing_ok=True)
        problem = tr("“{0}” could not be saved in {1}: {2}. Choose a folder that has room, and that you may write to.")
        raise InputError(problem.format(run.title, package.parent, error)) from error
    for layer in moving:
        _move(layer, sources[_data_of(layer)])
    for layer in layers:
        file = _file_of(layer)
        if file is not None and (isinstance(layer, QgsVectorLayer) or (file != package and layer in run.layers)):
            _save_style(layer, file)
    return package


def _save_style(layer: QgsMapLayer, file: Path) -> None:
    try:
        save_style(layer, file)
    except OSError as error:
        problem = tr("“{0}” is saved, but its style is not ({1}). Check that the disk has room, and save again.")
        raise InputError(problem.format(layer.name(), error)) from error


def _data_of(layer: QgsMapLayer) -> str:
    """The bands of an atlas share one raster. Scratch layers with one source may well differ."""
    return layer.source() if isinstance(layer, QgsRasterLayer) else layer.id()


def file_name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_").lower()[:40] or "run"


def _package(run: Run) -> Path:
    """The one in which the run was saved beside this project before, or else one under a free name."""
    project = run.project
    if not project.absolutePath() or project.projectStorage() is not None:
        raise InputError(
            tr("The project is in no folder, so “{0}” cannot be saved beside it. Save the project as a file.").format(
                run.title
            )
        )
    folder = Path(project.absolutePath()).resolve()
    for layer in (*run.layers, *run.sheets):
        earlier = folder / layer.customProperty(_SAVED, "")
        if earlier.is_file() and earlier == _file_of(layer):
            return earlier
    stems = numbered(f"{project.baseName()}_{file_name(run.title)}")
    return next(
        folder / f"{each}.gpkg"
        for each in stems
        if not any((folder / f"{each}{suffix}").exists() for suffix in (".gpkg", ".html"))
    )


def _is_saved_in(layer: QgsMapLayer, folder: Path | None) -> bool:
    file = _file_of(layer)
    return file is not None and file.parent == folder and file.name == layer.customProperty(_SAVED)


def _free(name: str, taken: Sequence[str]) -> str:
    return next(each for each in numbered(name) if each not in taken)


def _tables(package: Path) -> list[str]:
    if not package.exists():
        return []
    with closing(sqlite3.connect(package)) as database:
        return [name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")]


def _write(layer: QgsMapLayer, package: Path) -> str:
    """Returns the layer's new source."""
    table = _free(re.sub("^(?=gpkg|sqlite)", "a_", file_name(layer.name())), _tables(package))
    if isinstance(layer, QgsVectorLayer):
        return _write_rows(layer, package, table)
    if isinstance(layer, QgsRasterLayer) and layer.bandCount() == 1:
        return _write_band(layer, package, table)
    # A GeoPackage holds neither a mesh nor several bands of decimal numbers.
    old = _file_of(layer)
    if old is None:
        raise OSError(tr("“{0}” is no file").format(layer.name()))
    stem = _free(f"{package.stem}_{table}", [path.stem for path in package.parent.iterdir()])
    return str(shutil.copyfile(old, package.with_name(stem + old.suffix)))


def _write_rows(layer: QgsVectorLayer, package: Path, table: str) -> str:
    """All the rows, whatever the filter, and without the fields of joins, which stay joined."""
    options, actions = QgsVectorFileWriter.SaveVectorOptions(), QgsVectorFileWriter.ActionOnExistingFile
    options.driverName, options.layerName, options.fileEncoding = "GPKG", table, "UTF-8"
    options.actionOnExistingFile = actions.CreateOrOverwriteLayer if package.exists() else actions.CreateOrOverwriteFile
    names = [name.lower() for name in layer.dataProvider().fields().names()]
    options.attributes = list(range(len(names)))
    if layer.storageType() != "GPKG":
        options.layerOptions = [f"FID={_free('fid', names)}", f"GEOMETRY_NAME={_free('geom', names)}"]
    subset = layer.subsetString()
    layer.setSubsetString("")
    try:
        rows = layer.featureCount()
        failed, message = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, str(package), layer.transformContext(), options
        )[:2]
    finally:
        layer.setSubsetString(subset)
    if failed:
        raise OSError(message)
    # QGIS reports success even if the last rows found no room on the disk.
    source = f"{package}|layername={table}"
    if QgsVectorLayer(source, "", "ogr", QgsVectorLayer.LayerOptions(False)).featureCount() != rows:
        raise OSError(tr("the file does not hold all the rows of “{0}”").format(layer.name()))
    return source


def _write_band(layer: QgsRasterLayer, package: Path, table: str) -> str:
    import numpy as np
    from osgeo import gdal

    if (copy := gdal.Translate("", layer.source(), format="MEM")) is None:
        raise OSError(gdal.GetLastErrorMsg())
    band, lowest = copy.GetRasterBand(1), float(np.finfo(np.float32).min)
    if np.isnan(band.GetNoDataValue() or 0):  # A GeoPackage cannot record that.
        band.WriteArray(np.nan_to_num(band.ReadAsArray(), nan=lowest))
        band.SetNoDataValue(lowest)
    copy.SetMetadataItem(RASTER_STYLE, style_text(layer))
    options = [f"RASTER_TABLE={table}", f"APPEND_SUBDATASET={'YES' if package.exists() else 'NO'}"]
    options.append(f"FIELD_NAME={band.GetDescription() or layer.name()}")
    copy_raster(copy, package, "GPKG", options=options)
    source = f"GPKG:{package}:{table}"
    written = gdal.Open(source)
    if written is None or written.GetRasterBand(1).Checksum() != band.Checksum():
        raise OSError(tr("the file does not hold all the cells of “{0}”").format(layer.name()))
    return source


def _move(layer: QgsMapLayer, source: str) -> None:
    """The layer keeps its id, so layouts and joins still find it."""
    metadata, is_vector = layer.metadata(), isinstance(layer, QgsVectorLayer)
    subset = layer.subsetString() if is_vector else ""
    layer.setDataSource(
        source, layer.name(), "ogr" if is_vector else layer.providerType(), QgsDataProvider.ProviderOptions()
    )
    layer.setMetadata(metadata)
    if subset:
        layer.setSubsetString(subset)
    layer.setCustomProperty(_SAVED, (_file_of(layer) or Path()).name)
