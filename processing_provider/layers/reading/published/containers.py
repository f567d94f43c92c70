"""The tables in a file: its own, a workbook's sheets, or an archive's members."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import PurePosixPath

from osgeo import gdal
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QVariant

from .....algorithms import InputError
from ...codes import code

WORKBOOKS = (".xlsx", ".ods", ".xls")
LAYERS = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".mif")


def suffix_of(address: str) -> str:
    """That of “table.csv.gz” is “.csv”."""
    return PurePosixPath(address.lower().removesuffix(".gz")).suffix


def members(address: str) -> list[str]:
    """GDAL's addresses of the files in an archive, or of the file itself."""
    if address.lower().endswith(".gz") and not address.startswith("/vsi"):
        return [f"/vsigzip/{address}"]
    if suffix_of(address) != ".zip":
        return [address]
    archive = address if address.startswith("/vsizip/") else f"/vsizip/{address}"
    names = sorted(gdal.ReadDirRecursive(archive) or [])
    return [f"{archive}/{name}" for name in names if not PurePosixPath(name).name.startswith(".")]


def content_of(label: str, address: str) -> bytes:
    try:
        file = gdal.VSIFOpenL(address, "rb")
    except RuntimeError:
        file = None
    if file is None:
        raise InputError(f"{label}: {PurePosixPath(address).name} cannot be opened. Check that you may read it.")
    try:
        content = b"".join(iter(lambda: bytes(gdal.VSIFReadL(1, 1 << 24, file) or b""), b""))
    finally:
        gdal.VSIFCloseL(file)
    if address.startswith("/vsizip/") and len(content) != gdal.VSIStatL(address).size:
        raise InputError(f"{label}: the archive is damaged. Download it again.")
    return content


def sheets(address: str) -> dict[str, QgsVectorLayer]:
    """The layers in a file, by name."""
    first = QgsVectorLayer(address, "", "ogr", QgsVectorLayer.LayerOptions(False))
    if not first.isValid():
        return {}
    provider = first.dataProvider()
    names = [entry.split(provider.sublayerSeparator())[1] for entry in provider.subLayers()]
    if len(names) < 2:
        return {PurePosixPath(address).name: first}
    options = QgsVectorLayer.LayerOptions(False)
    return {name: QgsVectorLayer(f"{address}|layername={name}", name, "ogr", options) for name in names}


def sheet_rows(layer: QgsVectorLayer) -> Iterator[list[str]]:
    """A sheet's cells as text, from its first row on."""
    names = layer.fields().names()
    # Where OGR finds no header it numbers the columns, and it does so for each empty cell of one that it finds.
    header = ["" if name == f"Field{column}" else name for column, name in enumerate(names, 1)]
    if any(header):
        yield header
    for row in layer.getFeatures():
        yield ["" if type(cell) is QVariant else code(cell) or "" for cell in row.attributes()]
