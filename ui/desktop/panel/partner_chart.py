"""The results panel's chart of the industries that go with one, from a table of pairs."""

from __future__ import annotations

from matplotlib.axes import Axes
from qgis.core import QgsExpression

from ....algorithms.significance import LEVEL
from ... import palette
from ...labels import label
from ...reports import charts
from ...resources import tr
from .run_view import RunView, rows_of

_MOST_BARS, _WIDEST_LABEL = 7, 22


def partners(axes: Axes, sector: str, view: RunView) -> bool:
    """Those that are furthest above chance, the significant ones first."""
    request = rows_of(sector)
    if (layer := view.having("neighbour", "proximity", "expected", "p_adjusted")) is not None:
        field = "proximity"  # Each pair has one row, either way round.
        request.setFilterExpression(f'{QgsExpression.quotedString(sector)} IN ("sector", "neighbour")')
    elif (layer := view.having("neighbour", "clq", "p_adjusted")) is not None:
        field = "clq"
    else:
        return False
    bars = []
    for row in layer.getFeatures(request):
        value, chance, p_value = row[field], 1 if field == "clq" else row["expected"], row["p_adjusted"]
        if isinstance(value, (int, float)):
            side = "neighbour" if row["sector"] == sector else "sector"
            name = row[f"{side}_name" if f"{side}_name" in layer.fields().names() else side]
            is_real = isinstance(p_value, float) and p_value <= LEVEL and value > chance
            bars.append((is_real, value - chance, value, chance, str(name)))
    if not bars:
        return False
    are_real, _, values, chances, names = zip(*sorted(bars)[-_MOST_BARS:])
    rows = range(len(names))
    for kind, colour, text in ((True, palette.DIVERGING[-2], tr("Above chance")), (False, palette.CHANCE, "")):
        if chosen := [at for at in rows if are_real[at] == kind]:
            axes.barh(chosen, [values[at] for at in chosen], color=colour, label=text)
    axes.plot(chances, rows, "|", color=palette.INK, markersize=9, label=label("expected"))
    axes.set_yticks(rows, [charts.plain(name, _WIDEST_LABEL) for name in names])
    axes.set_xlabel(label(field))
    box = axes.get_position()
    axes.set_position((0.38, box.y0, box.x1 - 0.38, box.height))
    return True
