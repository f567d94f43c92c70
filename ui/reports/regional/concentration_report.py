"""The report on the regional indices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report, listing

_SHOWN = 40


def concentration_report(
    columns: Mapping[str, np.ndarray], pairs: Mapping[str, np.ndarray], caveats: Sequence[str]
) -> Report:
    has_total = bool(np.isfinite(columns["ellison_glaeser"]).any())
    key, name = ("ellison_glaeser", "Ellison and Glaeser's γ") if has_total else ("d_index", "the D index")
    order = np.argsort(-columns[key], kind="stable")
    known = order[np.isfinite(columns[key][order])]
    report = Report("Concentration indices", "The classic indices, from counts by region.")
    findings = [f"By {name}, the most concentrated first: {listing(columns['sector'][known].tolist(), 5)}."]
    if has_total:
        tested = np.isfinite(columns["p_value"]).sum()
        verdict = (
            f"{(columns['p_adjusted'] <= LEVEL).sum()} of {tested} industries are more concentrated than plants "
            "choosing regions independently would be."
            if tested
            else "They were not tested against chance."
        )
        findings.append(
            f"{verdict} {(columns[key] > 0.05).sum()} exceed 0.05, which its authors call very concentrated."
        )
    report.findings([*caveats, *findings])
    if len(shown := known[:_SHOWN][::-1]):
        axes = charts.ranking(name, columns["sector"][shown].tolist())
        axes.barh(
            range(len(shown)),
            columns[key][shown],
            color=[palette.BLUE if p <= LEVEL else palette.GREY for p in columns["p_adjusted"][shown]],
        )
        report.figures([charts.png(axes)], f"The top {len(shown)}. Blue bars are significant.")
    report.heading("All indices")
    report.paragraph(
        "Only Ellison and Glaeser's γ allows for the number of plants: by the others, a small industry looks "
        "concentrated by chance. The Arriaga index is the count, its scale factor, times the Herfindahl index, its "
        "concentration factor."
    )
    report.table({field: values[order] for field, values in columns.items()})
    if len(pairs["sector"]):
        report.heading("The industries most often together")
        closest = np.argsort(-pairs["coagglomeration"], kind="stable")[:20]
        report.table({field: values[closest] for field, values in pairs.items()})
    return report
