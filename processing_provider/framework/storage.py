"""Where a layer or a result is: in a file, or on a database server."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...ui.addresses import address_parts

_DATABASES = ("postgres", "mssql", "oracle", "hana")
TEXT_TABLES = (".csv", ".tsv", ".txt", ".tab", ".psv")


class Place(NamedTuple):
    """A file, or one layer in a file that holds several."""

    path: Path
    layer: str | None = None

    @property
    def uri(self) -> str:
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)

    def collides_with(self, other: Place | DatabaseTable) -> bool:
        if not isinstance(other, Place):
            return False
        linked = self.path.exists() and other.path.exists() and self.path.samefile(other.path)
        if not linked and self.path != other.path:
            return False
        return self.layer is None or other.layer is None or self.layer.casefold() == other.layer.casefold()

    def __str__(self) -> str:
        return str(self.path)


class DatabaseTable(NamedTuple):
    """``uri`` may hold a password, so a message takes the table as text."""

    provider: str
    uri: str

    @property
    def schema(self) -> str:
        return QgsDataSourceUri(self.uri).schema()

    @property
    def name(self) -> str:
        return QgsDataSourceUri(self.uri).table()

    @property
    def destination(self) -> str:
        return QgsProcessingUtils.encodeProviderKeyAndUri(self.provider, self.uri)

    def named(self, name: str) -> DatabaseTable:
        uri = QgsDataSourceUri(self.uri)
        uri.setDataSource(uri.schema(), name, uri.geometryColumn(), "", uri.keyColumn())
        return self._replace(uri=uri.uri(False))

    def with_geometry(self, is_spatial: bool) -> DatabaseTable:
        """The dialog names a geometry column for every output, and a script may name none."""
        uri = QgsDataSourceUri(self.uri)
        uri.setGeometryColumn((uri.geometryColumn() or "geom") if is_spatial else "")
        return self._replace(uri=uri.uri(False))

    def layer(self) -> QgsVectorLayer:
        return QgsVectorLayer(self.uri, self.name, self.provider, QgsVectorLayer.LayerOptions(False))

    def count_rows(self) -> int:
        """The true number, even if the connection is set to estimate it."""
        uri = QgsDataSourceUri(self.uri)
        uri.setUseEstimatedMetadata(False)
        return self._replace(uri=uri.uri(False)).layer().featureCount()

    def collides_with(self, other: Place | DatabaseTable) -> bool:
        return isinstance(other, DatabaseTable) and self._identity() == other._identity()

    def _identity(self) -> tuple[str, ...]:
        uri = QgsDataSourceUri(self.uri)
        host = uri.host().replace("127.0.0.1", "localhost")
        return uri.service(), host, uri.port() or "5432", uri.database(), uri.schema() or "public", uri.table()

    def __str__(self) -> str:
        return f"the table {self.name}"


def location_of(destination: str) -> Place | DatabaseTable | None:
    """What the text of a destination stands for; None for a temporary one."""
    if destination in ("", QgsProcessing.TEMPORARY_OUTPUT) or destination.startswith("memory:"):
        return None
    prefix = re.match(r"(ogr|spatialite|postgis|postgres|mssql|oracle|hana):(?://)?", destination)
    provider, address = (prefix[1], destination[prefix.end() :]) if prefix else ("", destination)
    if provider in ("postgis", *_DATABASES):
        return DatabaseTable(provider.replace("postgis", "postgres"), address)
    if provider and (uri := QgsDataSourceUri(address)).database():
        return Place(Path(uri.database()).resolve(), uri.table() or None)
    path, *options = address.split("|")
    names = (option.partition("=")[2] for option in options if option.lower().startswith("layername="))
    return Place(Path(path).resolve(), next(names, None))


def location_of_layer(layer: QgsMapLayer) -> Place | DatabaseTable | None:
    return location_of_source(layer.providerType(), layer.source())


def location_of_source(provider: str, address: str) -> Place | DatabaseTable | None:
    if provider in _DATABASES:
        return DatabaseTable(provider, address)
    source = address_parts(provider, address)
    return Place(Path(source["path"]).resolve(), source.get("layerName") or None) if source.get("path") else None


def published_file(value: object) -> Path | None:
    """The file, if a parameter's value is the path of a text table or an archive, which QGIS may fail to open."""
    path = re.sub(r"(?i)^/vsig?zip/(.*?\.(?:zip|gz))(?:/.*)?$", r"\1", value) if isinstance(value, str) else ""
    is_such = path.lower().endswith((".csv", ".tsv", ".txt", ".zip", ".gz"))
    return Path(path) if is_such and os.path.isfile(path) else None


def packaged_raster(value: object) -> QgsRasterLayer | None:
    """The raster at an address such as ``GPKG:run.gpkg:density``, which Processing cannot open in QGIS 3.22."""
    if not (isinstance(value, str) and value.startswith("GPKG:")):
        return None
    layer = QgsRasterLayer(value, value.rpartition(":")[2])
    return layer if layer.isValid() else None
