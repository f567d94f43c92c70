"""The report on colocation quotients."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .....algorithms.numerics.arrays import Bools
from .... import palette
from ....labels import label
from ... import charts
from ...builder import Report
from .colocation_findings import ColocationFindings

_MOST_SECTORS, _MOST_ROWS = 30, 20
_BREAKS = (0.25, 0.5, 0.8, 1.25, 2, 4)


def colocation_report(findings: ColocationFindings, caveats: Sequence[str]) -> Report:
    report = Report("Which sectors sit next to which", findings.method)
    report.findings([*findings.overall(), *caveats])
    some = f" Only the {_MOST_SECTORS} most telling sectors are drawn." * (len(findings.codes) > _MOST_SECTORS)
    dots = " A dot marks a pair that differs from chance; the others are pale." * bool(findings.replicates)
    report.figures([_matrix(findings)], f"Each row shows who is around that sector's establishments.{dots}{some}")
    report.paragraph(
        "A quotient of 2 means that a sector is twice as common among the neighbours as among all establishments. "
        "Shares add up, so where sectors keep to their own kind, most other pairs fall below 1 without avoiding each "
        "other. Zoning and shared buildings make neighbours too, so a high quotient need not mean a benefit."
    )
    _table(report, findings, "Different sectors that sit together", findings.high & ~findings.is_own)
    _table(report, findings, "Sectors that are seldom neighbours", findings.repelled & ~findings.is_own)
    _sectors(report, findings)
    return report


def _table(report: Report, findings: ColocationFindings, title: str, chosen: Bools) -> None:
    if chosen.any():
        report.heading(title)
        if chosen.sum() > _MOST_ROWS:
            report.paragraph(f"The {_MOST_ROWS} of {chosen.sum():,} with the most evidence.")
        report.table(findings.names.table(findings.columns(findings.ranked(chosen)[:_MOST_ROWS])))


def _sectors(report: Report, findings: ColocationFindings) -> None:
    found, towards = findings.found, findings.towards
    sought = "its own kind" if towards is None else findings.names(findings.codes[towards])
    cells = np.arange(len(found.measured)) * len(findings.codes) + (found.measured if towards is None else towards)
    pairs = findings.columns(cells)
    columns = {"sector": pairs["sector"], "count": found.counts[found.measured], "clq": pairs["clq"]}
    report.heading(f"Each sector and {sought}")
    if findings.replicates:
        columns["p_adjusted"] = pairs["p_adjusted"]
        columns["Significant on their own"] = np.array([len(findings.high_points(at)) for at in found.measured])
        report.paragraph(
            "The test of a single establishment is exact, and cautious, since it has so few neighbours to go by. "
            "Establishments that are close together share their neighbours, and so are no separate evidence."
        )
    report.table(findings.names.table(columns, [page.sector for page in findings.local_pages()]))


def _matrix(findings: ColocationFindings) -> bytes:
    found, telling = findings.found, findings.weight * findings.high
    rows = np.sort(np.argsort(-telling.sum(axis=1), kind="stable")[:_MOST_SECTORS])
    is_row = np.isin(np.arange(len(findings.codes)), found.measured[rows])
    columns = np.sort(np.lexsort((-telling[rows].sum(axis=0), ~is_row))[:_MOST_SECTORS])
    cells = np.ix_(rows, columns)
    quotients, is_real = found.quotients[cells], (findings.attracted | findings.repelled)[cells]
    colours = charts.colours(palette.DIVERGING)[np.digitize(quotients, _BREAKS)]
    colours[..., 3] = np.where(is_real | (not findings.replicates), 1, 0.3) * np.isfinite(quotients)

    side = min(0.4, 5.6 / len(columns))
    axes = charts.chart("Its neighbours", label("sector"), 1 + side * len(columns), 0.85 + side * len(rows))
    axes.imshow(colours, aspect="auto", interpolation="nearest")
    axes.plot(*np.nonzero(is_real.T), ".", color=palette.INK, markersize=2.5)
    across, down = (
        [charts.plain(title, 32) for title in findings.names.each(findings.codes[each])]
        for each in (columns, found.measured[rows])
    )
    axes.set_xticks(range(len(columns)), across, rotation=50, ha="right", rotation_mode="anchor", fontsize=8)
    axes.set_yticks(range(len(rows)), down, fontsize=8)
    charts.map_key(axes, label("clq"), palette.DIVERGING, palette.class_labels(_BREAKS))
    return charts.png(axes)
