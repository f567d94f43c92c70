"""Map styles that show one industry at a time. The layer's caption says which there are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Callable

from qgis.core import QgsFillSymbol, QgsRuleBasedRenderer, QgsSymbol, QgsVectorLayer

from ...algorithms.numerics.arrays import Floats
from ...algorithms.significance import LEVEL
from .. import palette
from ..resources import tr
from .paging import OF_SECTOR, field_of_sector
from .styles import Style, column, symbol

if TYPE_CHECKING:
    from typing import TypeAlias

Rule: TypeAlias = QgsRuleBasedRenderer.Rule
_RATIO_BREAKS = (0.5, 0.8, 1.25, 2, 4)
_RATIO_COLOURS = ("#c6dbea", "#e2edf4", "#fbf7e4", *palette.DIVERGING[4:])
"""Most regions have little of most industries, so the blues stay pale and the eye goes to the reds."""


def new_rule(look: QgsSymbol | None = None, where: str = "", label: str = "") -> Rule:
    """A rule that QGIS may delete at any time. Always use this instead of the constructor.

    A rule that Python constructed is not told when QGIS deletes it. If Python still holds the rule or its renderer, it
    later writes into the freed memory, and QGIS crashes somewhere else. A clone is made in C++, and has no such tie.
    """
    return Rule(look, 0, 0, where, label).clone()


def one_sector(make_rule: Callable[[QgsVectorLayer, Mapping[str, str]], Rule], where: str = OF_SECTOR) -> Style:
    """One rule, which the legend names after the sector that is shown, over those that draw."""

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        root, rule = new_rule(), make_rule(layer, names)
        # A file that already had a field “sector” gave the result's own another name.
        rule.setFilterExpression(where.replace('"sector"', column(names, "sector")) if where else "")
        root.appendChild(rule)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return apply


def shaded(
    layer: QgsVectorLayer,
    value: str,
    breaks: Sequence[float],
    colours: Sequence[str],
    unit: str,
    size: float | None = None,
    where: str = "",
) -> Rule:
    """A rule with a child for each class of an expression's value, the highest first and drawn on top."""
    rule, lows, highs = new_rule(), [None, *breaks], [*breaks, None]
    classes = zip(lows, highs, colours, palette.class_labels(list(breaks), unit))
    for level, (low, high, colour, label) in enumerate(classes):
        tests = [f"{value} {sign} {edge!r}" for sign, edge in ((">=", low), ("<", high)) if edge is not None]
        shade = symbol(layer, colour, size)
        shade.symbolLayer(0).setRenderingPass(level)
        rule.insertChild(0, new_rule(shade, " AND ".join(filter(None, [*tests, where])), label))
    return rule


def outlined(label: str, width: float = 0.4, where: str = "") -> Rule:
    look = {"style": "no", "outline_color": palette.INK, "outline_width": str(width), "joinstyle": "round"}
    border = QgsFillSymbol.createSimple(look)
    border.symbolLayer(0).setRenderingPass(99)
    return new_rule(border, where, label)


def under(*rules: Rule) -> Rule:
    parent = new_rule()
    for rule in rules:
        parent.appendChild(rule)
    return parent


def cores() -> Style:
    return one_sector(lambda *_: under(outlined(tr("Cluster core"))))


def ratios(field: str, *, tested: bool = False) -> Style:
    """Blue below 1 and red above. Of ``tested`` points, those that could be chance are small and grey."""

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        chance = f"coalesce({column(names, 'p_adjusted')}, 0) > {LEVEL!r}" if tested else ""
        unit, real = f" {tr('× the average')}", f"NOT ({chance})" if tested else ""
        shades = shaded(layer, column(names, field), _RATIO_BREAKS, _RATIO_COLOURS, unit, 1.8, real)
        if tested:
            for shade in shades.children():
                marker = shade.symbol().symbolLayer(0)
                marker.setRenderingPass(marker.renderingPass() + 1)
            shades.appendChild(new_rule(symbol(layer, palette.CHANCE, 1.1), chance, tr("Could be chance")))
        return shades

    return one_sector(rule)


def quotients() -> Style:
    """Of the fields in the roles ``value`` and ``p_value``, with an outline where a quotient is significant."""

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        value, p_value = field_of_sector("value"), field_of_sector("p_value")
        unit = f" {tr('× the average')}"
        shades = shaded(layer, value, _RATIO_BREAKS, _RATIO_COLOURS, unit, where=f"{value} > 0")
        shades.appendChild(new_rule(symbol(layer, palette.LAND), f"{value} = 0", tr("None")))
        shades.appendChild(new_rule(symbol(layer, "#ffffff"), f"{value} IS NULL", tr("No count or no total")))
        shades.appendChild(outlined(tr("Higher than by chance"), 0.25, where=f"{p_value} <= {LEVEL!r} AND {value} > 1"))
        return shades

    return one_sector(rule, "")


def counts(values: Floats, unit: str) -> Style:
    """Of the field in the role ``value``. The classes come from the ``values`` of all sectors, and hold for each."""
    breaks, colours = palette.rising_classes(values, (*palette.COUNTS[1:], "#54278f"))

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        value = field_of_sector("value")
        shades = shaded(layer, value, breaks, colours, f" {unit}".rstrip(), where=f"{value} > 0")
        shades.appendChild(new_rule(symbol(layer, palette.COUNTS[0]), f"{value} = 0", tr("None")))
        # Hatched, since plain grey above it stands for a cluster that could be chance.
        hatch = QgsFillSymbol.createSimple({"style": "b_diagonal", "color": "#c4c4c4", "outline_style": "no"})
        shades.appendChild(new_rule(hatch, f"{value} IS NULL", tr("Not known")))
        return shades

    return one_sector(rule, "")


def firms(median: float | None) -> Style:
    """Core firms on top, then those above and below the benchmark's median, if that is known."""

    def rule(layer: QgsVectorLayer, names: Mapping[str, str]) -> Rule:
        core, index = column(names, "core"), column(names, "d_i")
        kinds = [
            (f"{core} = 0 AND {index} <= {median!r}", tr("Fewer neighbours than a typical firm"), palette.SKY, 1.3),
            (f"{core} = 0 AND {index} > {median!r}", tr("More neighbours than a typical firm"), palette.ORANGE, 1.6),
        ]
        if median is None:
            kinds = [(f"{core} = 0", tr("Other firm"), palette.SKY, 1.3)]
        parent = new_rule()
        for level, (test, text, colour, size) in enumerate(
            [*kinds, (f"{core} = 1", tr("Core firm"), palette.DIVERGING[-1], 2)]
        ):
            marker = symbol(layer, colour, size)
            marker.symbolLayer(0).setRenderingPass(level)
            parent.insertChild(0, new_rule(marker, test, text))
        return parent

    return one_sector(rule)
