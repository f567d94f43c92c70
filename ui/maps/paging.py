"""Layers that hold many sectors and show one at a time.

Their rules name no sector. They ask the atlas that is being printed, and outside one, a variable of the layer. So one
short legend serves every sector, a name never enters an expression, and what the user restyles holds on every page.
"""

from __future__ import annotations

from qgis.core import QgsExpressionContextUtils, QgsMapLayer, QgsRasterLayer, QgsRuleBasedRenderer, QgsVectorLayer

from ..captions import Page
from .raster_styles import show_band

_PREFIX = "agglomeration_"
OF_SECTOR = f"\"sector\" = coalesce(attribute(@atlas_feature, 'sector'), @{_PREFIX}sector)"
"""Whether a row is of the sector that is shown."""

LABELS_PLACES = f"{_PREFIX}labels_places"
"""The variable of a layout that names the top places itself."""


def field_of_sector(role: str) -> str:
    """In a layer with fields for each sector, the value that the shown one has in this role."""
    return f"attribute(coalesce(attribute(@atlas_feature, '{column_of(role)}'), @{column_of(role)}))"


def column_of(role: str) -> str:
    """The variable, and the column in an atlas's pages, that holds the name of a field."""
    return f"{_PREFIX}{role}"


def follows_pages(layer: QgsVectorLayer) -> bool:
    """Whether the layer's style still asks which sector is shown."""
    if not isinstance(layer.renderer(), QgsRuleBasedRenderer):
        return False
    return any(f"@{_PREFIX}" in rule.filterExpression() for rule in layer.renderer().rootRule().descendants())


def shown_sector(layer: QgsMapLayer) -> str | None:
    return QgsExpressionContextUtils.layerScope(layer).variable(column_of("sector"))


def show_page(layer: QgsMapLayer, page: Page) -> None:
    if not page.sector or not layer.isSpatial():
        return
    for role, value in {"sector": page.sector, **page.fields}.items():
        QgsExpressionContextUtils.setLayerVariable(layer, column_of(role), value)
    if isinstance(layer, QgsRasterLayer):
        show_band(layer, page.band, page.breaks)
    elif isinstance(layer.renderer(), QgsRuleBasedRenderer) and len(top := layer.renderer().rootRule().children()) == 1:
        top[0].setLabel(page.label)


def style_mark(layer: QgsMapLayer) -> str:
    """The kind of a vector layer's style and the field that it shows, which other colours do not change."""
    if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
        return ""
    return f"{layer.renderer().type()} {getattr(layer.renderer(), 'classAttribute', str)()}".rstrip()
