"""Where each output is to go, and the reasons to refuse it before any work."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProject, QgsRasterFileWriter, QgsVectorFileWriter, QgsVectorLayer

from ....algorithms import InputError
from ....algorithms.errors import examples
from ....ui.files import is_held
from ..declarations import (
    Declaration,
    Destination,
    File,
    Layer,
    MapLayer,
    MapLayers,
    NewFolder,
    NewRaster,
    Parameter,
    Sink,
)
from ..inputs import Inputs
from ..storage import DatabaseTable, Place, location_of, location_of_layer, published_file
from .aside import Aside
from .formats import ONE_BAND_DRIVERS, RARE_DRIVERS, RASTER_DRIVERS, parts_of, parts_of_namesakes
from .input_places import places_behind


def location(output: Destination, inputs: Inputs) -> Place | DatabaseTable | None:
    """None for what is temporary."""
    text = inputs.text(output.name)
    found = location_of(text) if text.strip() else None
    if not isinstance(output, Sink):
        return found
    if is_appended(output, inputs):
        layer = loaded_target(output, inputs)
        return found if layer is None else location_of_layer(layer)
    if isinstance(found, Place):
        layer_name = found.layer or output.given_definition(inputs).createOptions.get("layerName") or None
        return Place(_as_written(found.path, vector_driver(found.path, text), layer_name), layer_name)
    return found


def _as_written(path: Path, driver: str, layer_name: str | None) -> Path:
    """QGIS adds a format's usual suffix to any other, so that out.db becomes out.db.sqlite.

    Only GeoJSON, and an SQLite file that is to take a layer, keep the name that the user gave.
    """
    if not driver:
        return Path(f"{path}.gpkg")
    if driver.startswith("GeoJSON") or (driver == "SQLite" and layer_name):
        return path
    known = QgsVectorFileWriter.MetaData()
    usual = known.ext.split() if QgsVectorFileWriter.driverMetadata(driver, known) else []
    return Path(f"{path}.{usual[0]}") if usual and path.suffix.lower()[1:] not in usual else path


def is_appended(output: Destination, inputs: Inputs) -> bool:
    wanted = isinstance(output, Sink) and output.given_definition(inputs).useRemapping()
    return wanted and (location_of(inputs.text(output.name)) is not None or loaded_target(output, inputs) is not None)


def loaded_target(output: Destination, inputs: Inputs) -> QgsVectorLayer | None:
    """The open layer that a destination names by its id, its name or its source."""
    text = inputs.text(output.name).removeprefix("memory://").removeprefix("memory:")
    layer = QgsProcessingUtils.mapLayerFromString(text, inputs.context, False, QgsProcessingUtils.LayerHint.Vector)
    return layer if isinstance(layer, QgsVectorLayer) else None


def vector_driver(path: Path, destination: str = "") -> str:
    """Empty if the suffix is no format's."""
    if destination.startswith("spatialite:"):
        return "SQLite"
    return QgsVectorFileWriter.driverForExtension(path.suffix.lower()) if path.suffix else ""


def raster_driver(output: NewRaster, path: Path) -> str:
    """A name that stands for no format gets a GeoTIFF."""
    suffix = path.suffix.lower()
    drivers = {**RASTER_DRIVERS, **RARE_DRIVERS, **(ONE_BAND_DRIVERS if output.one_band else {})}
    if suffix in drivers:
        return drivers[suffix]
    if suffix and (QgsRasterFileWriter.driverForExtension(suffix) or vector_driver(path)):
        raise InputError(
            f"“{output.label}” cannot be written to a {suffix} file, which would not keep all its values, bands and "
            f"NoData. Choose one of {', '.join(RASTER_DRIVERS)}."
        )
    return "GTiff"


def check_destinations(declarations: Sequence[Declaration], inputs: Inputs) -> dict[Destination, Place | DatabaseTable]:
    """Refuse an output that would destroy an input or another output, or cannot be written. Returns their places."""
    taken: list[tuple[Parameter, Place | DatabaseTable]] = [
        (item, place)
        for item in declarations
        if isinstance(item, (Layer, MapLayer, MapLayers, File)) and item.is_given(inputs)
        for place in _input_places(item, inputs)
    ]
    for output in (item for item in declarations if isinstance(item, Destination)):
        if (target := location(output, inputs)) is None:
            continue
        is_added = is_appended(output, inputs)
        for other, other_location in taken:
            is_harmless = is_added and not isinstance(other, Destination)
            if not is_harmless and target.collides_with(other_location):
                raise InputError(
                    f"“{output.label}” would overwrite “{other.label}” in {target}. "
                    + _other_place(target, other_location, other.label)
                )
        if not isinstance(output, Sink) and (isinstance(target, DatabaseTable) or target.layer):
            raise InputError(f"“{output.label}” cannot be written into a database or a GeoPackage. Choose a file.")
        if isinstance(target, Place):
            _check_file(output, target.path, is_added)
            _refuse_held(output, target.path, inputs.context.project())
        taken.append((output, target))
    return {item: target for item, target in taken if isinstance(item, Destination)}


def _other_place(target: Place | DatabaseTable, taken: Place | DatabaseTable, label: str) -> str:
    if isinstance(target, Place) and isinstance(taken, Place) and target.layer and not taken.layer:
        return f"Choose another file, or name the layer of “{label}” too, by ending its path with “|layername=…”."
    return "Choose another file or table, or another layer name in the GeoPackage."


def _input_places(parameter: Layer | MapLayer | MapLayers | File, inputs: Inputs) -> set[Place | DatabaseTable]:
    if isinstance(parameter, File):
        return {Place(Path(inputs.text(parameter.name)).resolve())}
    layers = parameter.layers(inputs) if isinstance(parameter, MapLayers) else [inputs.layer(parameter.name)]
    if layers == [None]:
        path = published_file(inputs.text(parameter.name))
        return set() if path is None else {Place(path.resolve())}
    return {place for layer in layers for place in places_behind(layer, inputs.context.project())}


def _check_file(output: Destination, path: Path, is_added: bool) -> None:
    if isinstance(output, NewRaster):
        raster_driver(output, path)
    if not _can_write(path, is_folder=isinstance(output, NewFolder)):
        raise InputError(f"“{output.label}” cannot be written to {path}. Choose a folder that you may write to.")
    if is_added and not path.exists():
        raise InputError(f"“{output.label}” cannot be appended to {path}, which does not exist. Choose a layer.")
    if owner := parts_of_namesakes(path).get(path):
        raise InputError(f"“{output.label}” would overwrite {path}, a part of {owner.name}. Choose another name.")


def _refuse_held(output: Destination, path: Path, project: QgsProject | None) -> None:
    """Windows lets no file be replaced while it is open. A database needs no replacing, since SQLite changes it."""
    if path.suffix.lower() in (".gpkg", ".sqlite"):
        return
    for held in filter(is_held, [path, *parts_of(path)]):
        layers = [] if project is None else project.mapLayers().values()
        names = [
            f"“{layer.name()}”"
            for layer in layers
            if any(Place(path).collides_with(place) for place in places_behind(layer, project))
        ]
        if names:
            raise InputError(
                f"“{output.label}” cannot replace {path}, because the project has it open as {examples(names)}. Remove "
                "that from the project, or choose another name. A GeoPackage can be replaced while it is open."
            )
        raise InputError(
            f"“{output.label}” cannot replace {held}, which is open in another program or is protected. Close it, or "
            "choose another name."
        )


def _can_write(path: Path, is_folder: bool) -> bool:
    """A device such as /dev/null must not be replaced, and GDAL's virtual files cannot be."""
    if path.as_posix().removeprefix(path.drive).startswith("/vsi"):
        return False
    folder = path if is_folder and path.exists() else path.parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        Aside.clear_abandoned(folder)
        is_of_its_kind = path.is_dir() if is_folder or path.suffix.lower() == ".gdb" else path.is_file()
        is_free = not path.exists() or (is_of_its_kind and os.access(path, os.W_OK))
    except OSError:
        return False
    return is_free and os.access(folder, os.W_OK)
