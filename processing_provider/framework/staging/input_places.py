"""All the files and tables from which an input takes its data, so that no output overwrites one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl, QXmlStreamReader

from ..storage import DatabaseTable, Place, location_of_layer, location_of_source

_SOURCE_TAGS = ("srcdatasource", "sourcefilename", "sourcedataset")


def places_behind(layer: QgsMapLayer, project: QgsProject | None) -> set[Place | DatabaseTable]:
    """The layer's own place, and those of what it joins, queries or gathers in a VRT, at any depth."""
    layers, waiting = {layer.id(): layer}, [layer]
    while waiting:
        new = {other.id(): other for other in _layers_used(waiting.pop(), project) if other.id() not in layers}
        layers.update(new)
        waiting += new.values()
    places = {place for each in layers.values() for place in _own_places(each) if place is not None}
    files = [place.path for place in places if isinstance(place, Place)]
    return places | set(_gathered(files, set()))


def _layers_used(layer: QgsMapLayer, project: QgsProject | None) -> list[QgsMapLayer]:
    if not isinstance(layer, QgsVectorLayer):
        return []
    used = [join.joinLayer() for join in layer.vectorJoins()]
    if project is not None and layer.providerType() == "virtual":
        used += [project.mapLayer(dependency.layerId()) for dependency in layer.dependencies()]
    return [other for other in used if other is not None]


def _own_places(layer: QgsMapLayer) -> list[Place | DatabaseTable | None]:
    if layer.providerType() != "virtual":
        return [location_of_layer(layer)]
    definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
    embedded = (source for source in definition.sourceLayers() if not source.isReferenced())
    return [location_of_source(source.provider(), source.source()) for source in embedded]


def _gathered(files: list[Path], seen: set[Path]) -> Iterator[Place]:
    """What those of the files that are VRTs read. Of a GeoPackage or a folder, that is the layers that they name."""
    for vrt in (file for file in files if file.suffix.lower() in (".vrt", ".ovf") and file not in seen):
        seen.add(vrt)
        try:
            content = vrt.read_bytes()
        except OSError:  # The reader will say that it cannot be opened.
            continue
        text = content.decode("utf-8", "replace").casefold()
        sources = {path for address in _addresses(content) for path in _paths_in(address, vrt.parent)}
        for source in sources:
            if source.is_dir():
                yield from (Place(file) for file in source.iterdir() if file.stem.casefold() in text)
            else:
                yield from [Place(source, name) for name in _layers(source) if name.casefold() in text] or [
                    Place(source)
                ]
        yield from _gathered(list(sources), seen)


def _addresses(vrt: bytes) -> Iterator[str]:
    """GDAL's own list of a VRT's files lacks those within a union or a warped layer, so the XML is read."""
    reader = QXmlStreamReader(vrt)
    while not reader.atEnd():
        reader.readNext()
        if reader.isStartElement() and reader.name().casefold() in _SOURCE_TAGS:
            yield reader.readElementText().strip()


def _paths_in(address: str, folder: Path) -> set[Path]:
    """The files that an address may mean. It can name a driver and a part too, as in ``NETCDF:"a.nc":people``."""
    without_driver = re.sub(r"^\w{2,}:", "", address)
    names = {address, without_driver, without_driver.rpartition(":")[0], *address.split('"')}
    for name in list(names):
        if packed := re.match(r"/vsi(?:zip|gzip|tar)/\{?(.*?\.(?:zip|gz|tgz|tar))\b", name, re.IGNORECASE):
            names.add(packed[1])
    paths = (base / name for name in names if name for base in (folder, Path()))
    return {path.resolve() for path in paths if os.path.exists(path)}


def _layers(path: Path) -> list[str]:
    """The names of the layers in a file that can get another."""
    from osgeo import gdal

    with suppress(RuntimeError):
        if path.suffix.lower() in (".gpkg", ".sqlite", ".xlsx", ".ods") and (dataset := gdal.OpenEx(str(path))):
            return [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
    return []
