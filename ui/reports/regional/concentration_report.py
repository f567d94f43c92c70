"""The report on the regional indices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report
from .index_findings import IndexFindings

_SHOWN = 40
_AXES = {
    "ellison_glaeser": "Concentration, 0 by chance (Ellison and Glaeser's γ)",
    "d_index": "Concentration, 0 if spread like the land (D index)",
}
_FIRST = "sector count ellison_glaeser p_adjusted p_value eg_z"


def concentration_report(
    findings: IndexFindings, method: str, pairs: Mapping[str, np.ndarray], caveats: Sequence[str]
) -> Report:
    columns, key, names = findings.columns, findings.key, findings.names
    report = Report("How concentrated industries are", method)
    report.findings([*findings.overall(), *caveats])
    order = np.argsort(-columns[key], kind="stable")
    if len(shown := order[np.isfinite(columns[key][order])][:_SHOWN][::-1]):
        axes = charts.ranking(_AXES[key], names.each(columns["sector"][shown]))
        axes.barh(
            range(len(shown)),
            columns[key][shown],
            color=[palette.BLUE if p <= LEVEL else palette.GREY for p in columns["p_adjusted"][shown]],
        )
        report.figures([charts.png(axes)], f"The top {len(shown)}. Blue bars are more than chance.")
    report.heading("All indices")
    report.paragraph(
        "Only Ellison and Glaeser's γ allows for the number of plants: by the others, a small industry looks "
        "concentrated by chance. The Arriaga index is the count, its scale factor, times the Herfindahl index, its "
        "concentration factor."
    )
    report.table(names.table(columns, findings.order), dict.fromkeys([*_FIRST.split(), *columns]))
    if len(pairs["sector"]):
        report.heading("The industries most often together")
        closest = np.argsort(-pairs["coagglomeration"], kind="stable")[:20]
        report.table(names.table({field: values[closest] for field, values in pairs.items()}))
    return report
