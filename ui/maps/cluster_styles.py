"""The styles of cluster schemes."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsLabelObstacleSettings,
    QgsPalLayerSettings,
    QgsRuleBasedLabeling,
    QgsSimpleLineSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...algorithms.significance import LEVEL
from .. import palette
from ..bidi import LEFT_TO_RIGHT_MARK, RIGHT_TO_LEFT_LETTER
from ..captions import MOST_PLACES
from ..resources import tr
from .paging import LABELS_PLACES, OF_SECTOR
from .sector_styles import Rule, new_rule, one_sector, outlined, shaded, under
from .styles import Style, column


def clusters(against: str) -> Style:
    """Shaded by quotient, with the first few named; those that could be chance are faint."""
    field, breaks = ("lq", palette.QUOTIENT_BREAKS) if against == "economy" else ("times_mean", palette.DENSITY_BREAKS)
    unit = tr("× the average")

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        # The first release gave a cluster neither a p-value nor a name.
        could_be_chance = f"coalesce({column(names, 'p_value')}, 0) > {LEVEL!r}" if "p_value" in names else "FALSE"
        firm = f"NOT ({could_be_chance})"
        shades = shaded(layer, column(names, field), breaks, palette.CLUSTERS, f" {unit}", 0.15, firm)
        faint = QgsFillSymbol.createSimple({"color": palette.CHANCE, "outline_style": "no"})
        shades.appendChild(new_rule(faint, could_be_chance, tr("Could be chance")))
        if "name" in names:
            first = f"{column(names, 'cluster')} <= {MOST_PLACES}"
            _label(layer, names["name"], f"@{LABELS_PLACES} IS NULL AND {OF_SECTOR} AND {first} AND {firm}")
        return shades

    return one_sector(rule)


def _label(layer: QgsVectorLayer, field: str, where: str) -> None:
    settings = QgsPalLayerSettings()
    # A line such as "… and 3 more" must not run from the right because its name does.
    lines = f"wordwrap({QgsExpression.quotedColumnRef(field)}, 20)"
    mixed = f"(?m)^(?=.*{RIGHT_TO_LEFT_LETTER})(?=.*[a-z])"
    settings.fieldName = f"regexp_replace({lines}, '{mixed}', '{LEFT_TO_RIGHT_MARK}')"
    settings.isExpression, settings.dist = True, 2.5
    text = settings.format()
    text.setSize(8)
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.7)
    settings.setFormat(text)
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, where))
    # This rule draws nothing. It steers all labels away from the clusters.
    avoided = QgsPalLayerSettings(settings)
    avoided.drawLabels = False
    avoided.obstacleSettings().setType(QgsLabelObstacleSettings.ObstacleType.PolygonWhole)
    avoided.obstacleSettings().setFactor(0.9)
    root.appendChild(QgsRuleBasedLabeling.Rule(avoided, 0, 0, OF_SECTOR))
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)


def agglomerations() -> Style:
    return one_sector(lambda *_: under(outlined(tr("Clusters that touch"))))


def containment() -> Style:
    def rule(*_: object) -> Rule:
        line = QgsSimpleLineSymbolLayer(QColor(palette.BLUE), 0.18, Qt.PenStyle.DashLine)
        # Its only holes are regions that were left out.
        line.setRingFilter(QgsSimpleLineSymbolLayer.RenderRingFilter.ExteriorRingOnly)
        outline = QgsFillSymbol()
        outline.changeSymbolLayer(0, line)
        return under(new_rule(outline, "", tr("Span of the main clusters")))

    return one_sector(rule)
