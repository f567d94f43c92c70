"""A layer's style and metadata, kept with its file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ..addresses import is_taken_for_archive
from ..files import replace_content

STYLE_NAME = "Agglomeration"
RASTER_STYLE = "AGGLOMERATION_STYLE"
"""The metadata item with the style of a raster in a GeoPackage, where QGIS 3.22 keeps only those of vector layers."""


def save_style(layer: QgsMapLayer, path: Path) -> None:
    """Save the style and the metadata into the GeoPackage, or beside any other file. A failure is an OSError."""
    if path.suffix.lower() == ".gpkg" and isinstance(layer, QgsVectorLayer):
        if not ((is_taken_for_archive(path) or layer.saveDefaultMetadata()[1]) and _save_in_package(layer)):
            raise OSError(f"{path.name} did not take the layer's style")
        return
    # QGIS's own methods would write over the old files, and report success on a full disk.
    metadata = QDomDocument()
    layer.exportNamedMetadata(metadata, "")
    replace_content(path.with_suffix(".qmd"), metadata.toString(2).encode())
    replace_content(path.with_suffix(".qml"), style_text(layer).encode())


def _save_in_package(layer: QgsVectorLayer) -> bool:
    # Over an earlier style of the same name, QGIS 3.22 would stop to ask in a dialog.
    own, ids, names = layer.listStylesInDatabase()[:3]
    for style, name in list(zip(ids, names))[: max(own, 0)]:
        if name == STYLE_NAME:
            layer.deleteStyleFromDatabase(style)
    title = layer.metadata().title()
    if hasattr(layer, "saveStyleToDatabaseV2"):
        return not layer.saveStyleToDatabaseV2(STYLE_NAME, title, True, "")[1]
    return not layer.saveStyleToDatabase(STYLE_NAME, title, True, "")


def style_text(layer: QgsMapLayer) -> str:
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return document.toString()


def load_saved_style(layer: QgsMapLayer) -> None:
    layer.loadDefaultMetadata()
    layer.loadDefaultStyle()
    if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.source().startswith("GPKG:"):
        from osgeo import gdal

        document = QDomDocument()
        if text := gdal.Open(layer.source()).GetMetadataItem(RASTER_STYLE):
            document.setContent(text)
            layer.importNamedStyle(document)
