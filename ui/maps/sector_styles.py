"""Map styles that show one industry at a time, with a rule to tick for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Callable

from qgis.core import QgsExpression, QgsFillSymbol, QgsRuleBasedRenderer, QgsVectorLayer

from .. import palette
from ..resources import tr
from .styles import Style, column, symbol

if TYPE_CHECKING:
    from typing import TypeAlias

Rule: TypeAlias = QgsRuleBasedRenderer.Rule
_RATIO_BREAKS = (0.25, 0.5, 0.8, 1.25, 2, 4)


def by_sector(
    sectors: Sequence[str],
    make_rule: Callable[[QgsVectorLayer, Mapping[str, str], str], Rule],
    *,
    filtered: bool = True,
) -> Style:
    """A rule for each sector, with only the first ticked in the legend."""

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        root = Rule(None)
        for sector in sectors:
            rule = make_rule(layer, names, sector)
            rule.setLabel(sector)
            if filtered:
                rule.setFilterExpression(f"{column(names, 'sector')} = {QgsExpression.quotedString(sector)}")
            rule.setActive(sector == sectors[0])
            root.appendChild(rule)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return apply


def shaded(
    layer: QgsVectorLayer, value: str, breaks: Sequence[float], colours: Sequence[str], unit: str, size: float | None
) -> Rule:
    """A rule with a child for each class of an expression's value."""
    rule = Rule(None)
    lows, highs = [None, *breaks], [*breaks, None]
    for low, high, colour, label in zip(lows, highs, colours, palette.class_labels(list(breaks), unit)):
        tests = [f"{value} {sign} {edge!r}" for sign, edge in ((">=", low), ("<", high)) if edge is not None]
        rule.appendChild(Rule(symbol(layer, colour, size), 0, 0, " AND ".join(tests), label))
    return rule


def outline() -> Rule:
    look = {"style": "no", "outline_color": palette.INK, "outline_width": "0.5", "joinstyle": "round"}
    return Rule(QgsFillSymbol.createSimple(look))


def outlines(sectors: Sequence[str]) -> Style:
    return by_sector(sectors, lambda *_: outline())


def ratios(sectors: Sequence[str], field: str) -> Style:
    """Blue below 1 and red above."""
    return by_sector(
        sectors, lambda layer, names, _: shaded(layer, column(names, field), _RATIO_BREAKS, palette.DIVERGING, "", 2)
    )


def quotients(sectors: Sequence[str]) -> Style:
    """As :func:`ratios` with a field for each sector, and an outline where it is significant."""

    def rule(layer: QgsVectorLayer, names: Mapping[str, str], sector: str) -> Rule:
        shades = shaded(layer, column(names, f"lq_{sector}"), _RATIO_BREAKS, palette.DIVERGING, "", None)
        border = QgsFillSymbol.createSimple({"style": "no", "outline_color": palette.INK, "outline_width": "0.25"})
        border.symbolLayer(0).setRenderingPass(1)
        shades.appendChild(Rule(border, 0, 0, f"{column(names, f'q_{sector}')} <= 0.05", tr("More than chance")))
        unknown = f"{column(names, f'lq_{sector}')} IS NULL"
        shades.appendChild(Rule(symbol(layer, "#d9d9d9"), 0, 0, unknown, tr("No count or no total")))
        return shades

    return by_sector(sectors, rule, filtered=False)


def firms(sectors: Sequence[str], median: float) -> Style:
    """Core firms on top, then those above and below the benchmark's median."""

    def rule(layer: QgsVectorLayer, names: Mapping[str, str], sector: str) -> Rule:
        core, index = column(names, "core"), column(names, "d_i")
        parent = Rule(None)
        for level, (test, text, colour, size) in enumerate(
            [
                (f"{core} = 0 AND {index} <= {median!r}", "Fewer neighbours than a typical firm", palette.SKY, 1.3),
                (f"{core} = 0 AND {index} > {median!r}", "More neighbours than a typical firm", palette.ORANGE, 1.6),
                (f"{core} = 1", "Core firm", palette.DIVERGING[-1], 2),
            ]
        ):
            marker = symbol(layer, colour, size)
            marker.symbolLayer(0).setRenderingPass(level)
            parent.insertChild(0, Rule(marker, 0, 0, test, tr(text)))
        return parent

    return by_sector(sectors, rule)
