"""The report on a change in urbanization."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.urbanization import Change
from ... import palette
from .. import charts, value_maps
from ..builder import Report, listing, number
from .index_report import distribution, naming
from .urbanization_words import SOURCE, Columns, change_findings, titles

_TABLE_2 = ("period", "count", "Employment", "u", "scale_factor", "a", "p_value", "ime", "sms")
_SECTOR_FIELDS = "u_start u_end p_value p_adjusted delta_u scale ime ime_lo ime_hi sms sms_lo sms_hi"


def change_report(
    change: Change,
    periods: Mapping[str, Any],
    sectors: Columns,
    difference: Floats,
    who: str,
    caveats: Sequence[str],
) -> Report:
    first, last = periods["period"][0], periods["period"][-1]
    report = Report("Change in urbanization" + f", {first} to {last}" * (first != "start"), SOURCE)
    report.findings([*change_findings(change, sectors, who), *caveats])
    picture = value_maps.image_map(difference, palette.swing_breaks(difference), palette.DIVERGING, "change per km²")
    report.figures([picture], f"The density of {who}s rose in red places and fell in blue ones.")
    report.heading("The periods")
    shown = [field for field in _TABLE_2 if field != "Employment" or who == "employee"]
    report.table({**periods, "Employment": periods["employment"]}, shown)
    report.paragraph(
        f"The index is the density of {who}s per km² around the typical one: that of an even spread (the scale factor) "
        "times the concentration factor. That factor changes as sectors grow or shrink (IME) and as they move (SMS). "
        "The p-value and those two are for the change from the period before."
    )
    if len(sectors["sector"]) > 1 and sectors["emp_start"].any():
        report.heading("What each sector contributed")
        report.figures(
            [_bubbles(sectors, change.levels[0].index)],
            f"Size is a sector's {who}s at the start, and colour how urban it was. Sectors above the dotted line "
            "raised concentration. The dashed line is the trend, weighted by size.",
        )
        report.bullets(_reading(sectors))
        report.heading("How the sectors' indices are spread")
        report.figures(
            [distribution({first: sectors["u_start"], last: sectors["u_end"]})], "A shift to the right is more urban."
        )
        report.table(periods, ["period", *(field for field in periods if field not in _TABLE_2)])
        report.paragraph(
            "Each r is a correlation across the sectors that are large enough: of their indices with those in that "
            "period."
        )
    report.heading("All sectors")
    report.paragraph(
        f"The sectors' IME add up to {number(change.decomposition.sector_ime.sum())} and their SMS to "
        f"{number(change.decomposition.sector_sms.sum())}. Together that is exactly the change in concentration, "
        "though each sum can differ a little from the overall IME and SMS. A p-value is for the change in the sector's "
        "own index. The sectors' intervals are cautious: on data with no change, about 99% of them hold 0, not 95%."
    )
    order = np.argsort(-np.abs(sectors["delta_u"]), kind="stable")
    columns = {**naming(sectors), **{name: sectors[name] for name in _SECTOR_FIELDS.split()}}
    report.table({name: values[order] for name, values in columns.items()})
    return report


def _reading(sectors: Columns) -> list[str]:
    sides = (
        ("Right", sectors["ime"], "raised concentration by growing if urban, or by shrinking if rural"),
        ("Left", -sectors["ime"], "lowered it by growing if rural, or by shrinking if urban"),
        ("Above", sectors["sms"], "raised it by moving to denser places"),
        ("Below", -sectors["sms"], "lowered it by moving to sparser places"),
    )
    reading = []
    for side, values, meaning in sides:
        order = np.argsort(-values)[: int((values > 1e-12).sum())]
        if len(order):
            reading.append(
                f"{side}: {len(order)} of {len(values)} sectors {meaning}, led by "
                f"{listing(titles(sectors)[order[:3]].tolist())}."
            )
    return [*reading, "These are directions alone. Each sector's intervals say whether they are more than chance."]


def _bubbles(sectors: Columns, index: float) -> bytes:
    """The paper's figure 4."""
    ime, sms, share = sectors["ime"], sectors["sms"], sectors["emp_start"] / sectors["emp_start"].sum()
    urban = np.nan_to_num(sectors["u_start"] - index)
    axes = charts.chart("The sector growing or shrinking (IME)", "The sector moving (SMS)", 8.4, 5.8, left=1)
    axes.axhline(0, color=palette.GREY, linewidth=0.6)
    axes.axvline(0, color=palette.GREY, linewidth=0.6)
    order, most = np.argsort(-share), np.abs(urban).max() or 1
    dots = axes.scatter(
        ime[order],
        sms[order],
        10 + 700 * share[order] / share.max(),
        urban[order],
        cmap="RdBu_r",
        vmin=-most,
        vmax=most,
        edgecolors=palette.INK,
        linewidths=0.4,
        alpha=0.85,
        zorder=3,
    )
    axes.margins(0.14)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    ends, (mean_ime, mean_sms) = np.array(axes.get_xlim()), (share @ ime, share @ sms)
    axes.plot(ends, -ends, ":", color=palette.INK, linewidth=0.9)
    if (variance := share @ (ime - mean_ime) ** 2) > 1e-24:
        slope = share @ ((ime - mean_ime) * (sms - mean_sms)) / variance
        axes.plot(ends, mean_sms + slope * (ends - mean_ime), "--", color=palette.INK, linewidth=0.9)
    axes.figure.colorbar(dots, ax=axes, shrink=0.7, label="Coefficient of urbanization at the start (rural to urban)")
    named = np.argsort(-np.hypot(ime, sms))[:15]
    charts.name_points(axes, ime[named], sms[named], titles(sectors)[named].tolist())
    return charts.png(axes)
