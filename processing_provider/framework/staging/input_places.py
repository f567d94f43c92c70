"""All the files and tables from which an input takes its data, so that no output overwrites one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsProviderRegistry, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ..storage import DatabaseTable, Place, location_of_layer, location_of_source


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
    """What those of the files that are VRTs read. Of a GeoPackage, that is the layers that they name."""
    for vrt in (file for file in files if file.suffix.lower() in (".vrt", ".ovf") and file not in seen):
        seen.add(vrt)
        addresses = _contents(vrt)[0]
        decoded = (QgsProviderRegistry.instance().decodeUri("gdal", address).get("path") for address in addresses)
        sources = [Path(path).resolve() for path in decoded if path]
        text = vrt.read_text(encoding="utf-8", errors="replace").casefold() if sources else ""
        for source in sources:
            names = _contents(source)[1] if source.suffix.lower() in (".gpkg", ".sqlite", ".xlsx", ".ods") else []
            yield from [Place(source, name) for name in names if name.casefold() in text] or [Place(source)]
        yield from _gathered(sources, seen)


def _contents(path: Path) -> tuple[list[str], list[str]]:
    """The files that GDAL reads for a dataset, and the names of its layers."""
    from osgeo import gdal

    with suppress(RuntimeError):  # The reader will say that it cannot be opened.
        if (dataset := gdal.OpenEx(str(path))) is not None:
            names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
            return dataset.GetFileList() or [], names
    return [], []
