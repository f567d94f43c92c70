"""All the files and tables from which an input takes its data, so that no output overwrites one."""

from __future__ import annotations

import html
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ..storage import DatabaseTable, Place, location_of_source

_DATABASE_FILES = (".gpkg", ".sqlite")
_VRT_SOURCE = re.compile(r"<(?:SrcDataSource|SourceFilename|SourceDataset)\b[^>]*>([^<]+)", re.IGNORECASE)
_BEFORE_A_PATH = re.compile(r'[:",{]|://|/vsi\w+/')
_AFTER_A_PATH = re.compile(r'[:"|?}]|(?<=\.zip|\.tar|\.tgz)/|(?<=\.gz)/', re.IGNORECASE)


def places_behind(layer: QgsMapLayer, project: QgsProject | None) -> set[Place | DatabaseTable]:
    """The layer's own place, and those of what it joins, queries or gathers in a VRT, at any depth."""
    layers, waiting = {layer.id(): layer}, [layer]
    while waiting:
        new = {other.id(): other for other in _layers_used(waiting.pop(), project) if other.id() not in layers}
        layers.update(new)
        waiting += new.values()
    places = {place for each in layers.values() for place in _own_places(each)}
    files = {place for place in places if isinstance(place, Place)}
    while files:
        files = {under for place in files for under in _places_under(place)} - places
        places |= files
    return places


def _layers_used(layer: QgsMapLayer, project: QgsProject | None) -> list[QgsMapLayer]:
    if not isinstance(layer, QgsVectorLayer):
        return []
    used = [join.joinLayer() for join in layer.vectorJoins()]
    if project is not None and layer.providerType() == "virtual":
        used += [project.mapLayer(dependency.layerId()) for dependency in layer.dependencies()]
    return [other for other in used if other is not None]


def _own_places(layer: QgsMapLayer) -> Iterator[Place | DatabaseTable]:
    sources = [(layer.providerType(), layer.source())]
    if layer.providerType() == "virtual":
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        sources = [(each.provider(), each.source()) for each in definition.sourceLayers() if not each.isReferenced()]
    for provider, address in sources:
        place = location_of_source(provider, address)
        if place is not None:
            yield place
        if provider in ("gdal", "ogr") and not (isinstance(place, Place) and os.path.exists(place.path)):
            yield from map(Place, _paths_in(address, Path()))


def _places_under(place: Place) -> set[Place]:
    """What a folder, a view or a VRT stands on."""
    if os.path.isdir(place.path):
        return {Place(file) for file in place.path.iterdir() if place.layer in (None, file.stem) and file.is_file()}
    if _is_database(place.path):
        return set() if place.layer is None else _named_in(_view_query(place), place.path)
    text = _vrt_text(place.path)
    # GDAL's own list of a VRT's files lacks those within a union, and its XML is too lax for a strict parser.
    addresses = (html.unescape(address.strip()) for address in _VRT_SOURCE.findall(text))
    sources = {path for address in addresses for path in _paths_in(address, place.path.parent)}
    return {each for source in sources for each in _named_in(text, source) or [Place(source)]}


def _is_database(path: Path) -> bool:
    """SQLite is asked, since closing a plain handle on a database would drop the locks that QGIS holds on it."""
    if path.suffix.lower() in (*_DATABASE_FILES, ".vrt"):
        return path.suffix.lower() != ".vrt"
    try:
        _ask_database(path, "PRAGMA schema_version", wait=0)
    except sqlite3.Error as error:
        return "locked" in str(error)
    return True


def _ask_database(path: Path, query: str, *values: object, wait: float = 5) -> list[str]:
    """The first column of the answer. A file that does not exist is not created."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", timeout=wait, uri=True)) as database:
        return [str(row[0]) for row in database.execute(query, values)]


def _vrt_text(path: Path) -> str:
    """Empty for any other file. A VRT may have any suffix."""
    with suppress(OSError), path.open("rb") as file:
        opening = file.read(4096)
        if b"<OGRVRTDataSource" in opening or b"<VRTDataset" in opening:
            return (opening + file.read()).decode("utf-8", "surrogateescape")
    return ""


def _view_query(place: Place) -> str:
    query = "SELECT sql FROM sqlite_master WHERE type = 'view' AND name = ? COLLATE NOCASE"
    with suppress(sqlite3.Error):
        return "".join(_ask_database(place.path, query, place.layer))
    return ""


def _paths_in(address: str, folder: Path) -> set[Path]:
    """The files that an address may mean. It can name a driver and a part too, as in ``NETCDF:"a.nc":people``."""
    starts = [0, *(mark.end() for mark in _BEFORE_A_PATH.finditer(address))]
    ends = [len(address), *(mark.start() for mark in _AFTER_A_PATH.finditer(address))]
    names = {address[start:end] for start in starts for end in ends if start < end}
    paths = {base / name for name in names for base in (folder, Path())}
    return {
        path.resolve() for path in paths if os.path.isfile(path) or (path == folder / address and os.path.isdir(path))
    }


def _named_in(text: str, path: Path) -> set[Place]:
    """Those layers of a file or a folder whose names occur in the text. Other layers may be written beside them."""
    from osgeo import gdal

    names = [file.stem for file in path.iterdir()] if path.is_dir() else []
    with suppress(RuntimeError):  # The reader will say that it cannot be opened.
        has_layers = text and (path.suffix.lower() in (".xlsx", ".ods") or _is_database(path))
        if has_layers and (dataset := gdal.OpenEx(str(path))):
            names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
    return {Place(path, name) for name in names if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE)}
