"""The styles of cluster schemes. A layer holds every industry, and its legend only the one that is shown."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)

from ...algorithms.significance import LEVEL
from .. import palette
from ..resources import tr
from .sector_styles import Rule, outline, shaded
from .styles import Style, column

_SHOWS_ONE = "agglomeration/shows_one_sector"
_LABELLED = 8


def shows_one_sector(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(_SHOWS_ONE)) and isinstance(layer.renderer(), QgsRuleBasedRenderer)


def show_sector(layer: QgsVectorLayer, sector: str, title: str) -> None:
    """Turn a layer in one of these styles to another industry. Whatever the user has restyled stays."""
    chosen = f'"sector" = {QgsExpression.quotedString(sector)}'
    for rule in layer.renderer().rootRule().children()[:1]:
        rule.setFilterExpression(chosen)
        rule.setLabel(title)
    if isinstance(layer.labeling(), QgsRuleBasedLabeling):
        for rule in layer.labeling().rootRule().children()[:1]:
            rule.setFilterExpression(chosen)


def _one_sector(sector: str, title: str, make_rule: Callable[[QgsVectorLayer, Mapping[str, str]], Rule]) -> Style:
    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        root = Rule(None)
        root.appendChild(make_rule(layer, names))
        layer.setRenderer(QgsRuleBasedRenderer(root))
        layer.setCustomProperty(_SHOWS_ONE, True)
        show_sector(layer, sector, title)

    return apply


def clusters(sector: str, title: str, against: str) -> Style:
    """Shaded by quotient, with the first few named; those that could be chance are faint."""
    field, breaks, unit = (
        ("lq", palette.QUOTIENT_BREAKS, tr("(location quotient)"))
        if against == "economy"
        else ("times_mean", palette.DENSITY_BREAKS, tr("× mean density"))
    )

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        could_be_chance = f"coalesce({column(names, 'p_value')}, 0) > {LEVEL!r}"
        shades = shaded(layer, column(names, field), breaks, palette.CLUSTERS, f" {unit}", 0.15)
        for shade in shades.children():
            shade.setFilterExpression(f"{shade.filterExpression()} AND NOT {could_be_chance}")
        faint = QgsFillSymbol.createSimple({"color": palette.CHANCE, "outline_style": "no"})
        faint.setOpacity(0.6)
        shades.appendChild(Rule(faint, 0, 0, could_be_chance, tr("Could be chance")))
        _label(layer, names, f"{column(names, 'cluster')} <= {_LABELLED} AND NOT {could_be_chance}")
        return shades

    return _one_sector(sector, title, rule)


def _label(layer: QgsVectorLayer, names: Mapping[str, str], where: str) -> None:
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.autoWrapLength, settings.dist = names["name"], 20, 2.5
    text = settings.format()
    text.setSize(8)
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.7)
    settings.setFormat(text)
    root, of_sector = QgsRuleBasedLabeling.Rule(None), QgsRuleBasedLabeling.Rule(None)
    of_sector.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, where))
    root.appendChild(of_sector)
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)


def agglomerations(sector: str, title: str) -> Style:
    return _one_sector(sector, title, lambda *_: outline())


def containment(sector: str, title: str) -> Style:
    look = {"style": "no", "outline_color": palette.BLUE, "outline_width": "0.18", "outline_style": "dash"}
    return _one_sector(sector, title, lambda *_: Rule(QgsFillSymbol.createSimple(look)))
