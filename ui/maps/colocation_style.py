"""The map style of local colocation quotients."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsVectorLayer

from ...algorithms.significance import LEVEL
from .. import palette
from ..resources import tr
from .sector_styles import Rule, new_rule, one_sector, under
from .styles import Style, column, symbol


def local_quotients() -> Style:
    """Strong colours only where the test supports them: among ten neighbours, a single one makes a high quotient."""

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        value, p_value = column(names, "clq"), f"coalesce({column(names, 'p_adjusted')}, 1)"
        real, doubtful = f"{p_value} <= {LEVEL!r}", f"{p_value} > {LEVEL!r}"
        kinds = (
            (f"{real} AND {value} > 1", tr("More than by chance"), palette.DIVERGING[-1], 2.2),
            (f"{real} AND {value} <= 1", tr("Fewer than by chance"), palette.DIVERGING[0], 2.2),
            (f"{doubtful} AND {value} > 1", tr("Above average, could be chance"), palette.DIVERGING[-2], 1.4),
            (f"{doubtful} AND {value} <= 1", tr("Average or below, could be chance"), palette.CHANCE, 1.4),
            (f"{value} IS NULL", tr("No value"), "#ffffff", 1.4),
        )
        rules = [new_rule(symbol(layer, colour, size), test, text) for test, text, colour, size in kinds]
        for level, each in enumerate(reversed(rules)):
            each.symbol().symbolLayer(0).setRenderingPass(level)
        return under(*rules)

    return one_sector(rule)
