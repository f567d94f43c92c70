"""Where on disk a layer or a result is."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsDataSourceUri, QgsProcessing

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix")


class Place(NamedTuple):
    """A file, or one layer in a file that holds several."""

    path: Path
    layer: str | None = None

    @classmethod
    def of_destination(cls, destination: str) -> Place | None:
        """None for a temporary layer or a database."""
        if destination.startswith("ogr:"):
            uri = QgsDataSourceUri(destination[4:])
            return cls(Path(uri.database() or destination[4:]).resolve(), uri.table() or None)
        if destination in ("", QgsProcessing.TEMPORARY_OUTPUT) or re.match(r"\w{3,}:", destination):
            return None
        return cls(Path(destination).resolve())

    @property
    def uri(self) -> str:
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)

    def collides_with(self, other: Place) -> bool:
        linked = self.path.exists() and other.path.exists() and self.path.samefile(other.path)
        if not linked and self.path != other.path:
            return False
        return self.layer is None or other.layer is None or self.layer.casefold() == other.layer.casefold()


def published_file(value: object) -> Path | None:
    """The file, if a parameter's value is the path of a text table or an archive, which QGIS may fail to open."""
    path = re.sub(r"(?i)^/vsig?zip/(.*?\.(?:zip|gz))(?:/.*)?$", r"\1", value) if isinstance(value, str) else ""
    is_such = path.lower().endswith((".csv", ".tsv", ".txt", ".zip", ".gz"))
    return Path(path) if is_such and os.path.isfile(path) else None


def remove(place: Place) -> None:
    """Delete the layer, or the file with the parts that belong to it."""
    if place.layer is None:
        for suffix in _SHAPEFILE_PARTS if place.path.suffix.lower() == ".shp" else ():
            place.path.with_suffix(suffix).unlink(missing_ok=True)
        for ending in ("", "-journal", "-wal", "-shm"):
            if (path := Path(f"{place.path}{ending}")).is_file():
                path.unlink()
        return

    from osgeo import ogr

    container = ogr.Open(str(place.path), update=1)
    if container is not None and container.GetLayerByName(place.layer) is not None:
        container.DeleteLayer(place.layer)
