"""The parameters and outputs of a curve over distance, for K-density and M alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ...ui.captions import Caption
from ..framework.common_parameters import REPORT
from ..framework.declarations import Choice, Distance, Headline, Integer, Sink, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .population_parameters import SIMULATIONS

if TYPE_CHECKING:
    from ...algorithms.distance import Curve
    from ...algorithms.numerics.arrays import Floats
    from .population_reader import Population

NEIGHBOUR_SECTOR = Text(
    "NEIGHBOUR_SECTOR",
    "Measure against this sector",
    "One code. Left out, each sector is measured against itself.",
    optional=True,
)
MAX_DISTANCE = Distance(
    "MAX_DISTANCE",
    "Greatest distance",
    "Left out, the median distance between any two establishments. In minutes if the roads have speeds.",
)
STEPS = Integer(
    "STEPS",
    "Number of distances",
    "Evenly spaced from 0 to the greatest.",
    default=101,
    least=2,
    most=10_000,
    advanced=True,
)
BAND = Choice(
    "BAND",
    "Global band",
    "Duranton and Overman's band lets 10% or more of random industries out; the other holds its 5%.",
    {"Extreme rank length": "rank", "Duranton and Overman's": "paper"},
    advanced=True,
)
BANDWIDTH = Distance(
    "BANDWIDTH",
    "Bandwidth",
    "Left out, Silverman's rule on the distances of each sector. In minutes if the roads have speeds.",
    advanced=True,
)
CURVES = (NEIGHBOUR_SECTOR, MAX_DISTANCE, STEPS, BAND)
LOCALIZED_COUNT = Headline("LOCALIZED_COUNT", "Number of localized sectors")
_METHODS = {
    "kd": "K-density (Duranton and Overman 2005)",
    "m": "M function (Marcon and Puech 2010)",
    "density": "m function (Lang, Marcon and Puech 2014)",
}


def write_curves(
    inputs: Inputs,
    outputs: Outputs,
    log: Log,
    output: Sink,
    summary_output: Sink,
    population: Population,
    curves: Mapping[str, Curve],
    tested: Mapping[str, Curve],
    kind: str,
    caveats: list[str],
    pairs: Mapping[str, Floats],
) -> Caption:
    """The curves, the summary of their tests, and the report. The summary's caption is returned, for a map.

    ``kind`` is "kd", "m", or "density" for m.
    """
    import numpy as np

    from ...ui.labels import distance_labels
    from ...ui.reports.distance.curve_findings import CurveFindings
    from ...ui.reports.wording import rounded
    from ..layers.writing.columns import titled
    from ..layers.writing.files import write_report
    from ..layers.writing.table_writer import write_table
    from .by_road import long_legs
    from .distance_captions import method
    from .distance_tables import curve_columns, curve_summary

    unit, widths = population.unit, [curve.bandwidth for curve in curves.values() if curve.bandwidth is not None]
    if widths and not BANDWIDTH.is_given(inputs):
        extremes = " to ".join(dict.fromkeys(rounded(width) for width in (min(widths), max(widths))))
        log.tell(f"The bandwidth is {extremes} {unit}, by Silverman's rule on each sector's distances.")
    if widths:
        name = "the bandwidth" if min(widths) == max(widths) else "the median bandwidth"
        caveats = [*caveats, *long_legs(log, population, float(np.median(widths)), name)]
    if curves and not MAX_DISTANCE.is_given(inputs):
        log.tell(
            f"Distances run to {next(iter(curves.values())).distances[-1]:.4g} {unit}, the median between all "
            "establishments."
        )
    if 0 < SIMULATIONS.value(inputs) < 19:
        log.warn("A global band needs at least 19 simulations, so no sector is classed.")
    summary, progress = curve_summary(population.sectors, tested, unit), log.stage("Writing", 0.88, 0.9)
    write_table(
        outputs,
        output,
        titled(curve_columns(curves, "kd" if kind == "kd" else "m", unit), population.titles),
        progress=progress,
    )
    write_table(outputs, summary_output, titled(summary, population.titles))
    outputs.headline(LOCALIZED_COUNT, summary["class"].count("localized"))

    findings = CurveFindings(kind, tested, summary, population.names, population.neighbour, unit)
    caption = Caption(
        findings.pages(),
        method=method(_METHODS[kind], population, SIMULATIONS.value(inputs)),
        caveats=caveats,
        labels=distance_labels(unit, kind == "density"),
    )
    outputs.describe(summary_output, caption)
    outputs.describe(output, replace(caption, pages=[page for page in caption.pages if page.sector in curves]))
    if outputs.wants(REPORT):
        from ...ui.reports.distance.curves_report import curves_report

        progress = log.stage("Drawing the report", 0.9, 1)
        write_report(outputs, REPORT, curves_report(findings, caption.method, pairs, caveats, progress))
    return caption
