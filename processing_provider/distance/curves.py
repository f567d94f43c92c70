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
    "MAX_DISTANCE", "Greatest distance", "Left out, the median distance between any two establishments."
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
CURVES = (NEIGHBOUR_SECTOR, MAX_DISTANCE, STEPS, BAND)
LOCALIZED_COUNT = Headline("LOCALIZED_COUNT", "Number of localized sectors")
_METHODS = {"kd": "K-density (Duranton and Overman 2005)", "m": "M function (Marcon and Puech 2010)"}


def write_curves(
    inputs: Inputs,
    outputs: Outputs,
    log: Log,
    output: Sink,
    summary_output: Sink,
    population: Population,
    curves: Mapping[str, Curve],
    tested: Mapping[str, Curve],
    value: str,
    caveats: list[str],
    pairs: Mapping[str, Floats],
) -> Caption:
    """The curves, the summary of their tests, and the report. The summary's caption is returned, for a map."""
    from ...ui.reports.distance.curve_findings import CurveFindings
    from ..layers.writing.columns import titled
    from ..layers.writing.files import write_report
    from ..layers.writing.table_writer import write_table
    from .distance_captions import method
    from .distance_tables import curve_columns, curve_summary

    if curves and not MAX_DISTANCE.is_given(inputs):
        log.tell(
            f"Distances run to {next(iter(curves.values())).distances[-1]:.4g} km, the median between all "
            "establishments."
        )
    if 0 < SIMULATIONS.value(inputs) < 19:
        log.warn("A global band needs at least 19 simulations, so no sector is classed.")
    summary, progress = curve_summary(population.sectors, tested), log.stage("Writing", 0.88, 0.9)
    write_table(outputs, output, titled(curve_columns(curves, value), population.titles), progress=progress)
    write_table(outputs, summary_output, titled(summary, population.titles))
    outputs.headline(LOCALIZED_COUNT, summary["class"].count("localized"))

    findings = CurveFindings(value, tested, summary, population.names, population.neighbour)
    caption = Caption(
        findings.pages(), method=method(_METHODS[value], population, SIMULATIONS.value(inputs)), caveats=caveats
    )
    outputs.describe(summary_output, caption)
    outputs.describe(output, replace(caption, pages=[page for page in caption.pages if page.sector in curves]))
    if outputs.wants(REPORT):
        from ...ui.reports.distance.curves_report import curves_report

        progress = log.stage("Drawing the report", 0.9, 1)
        write_report(outputs, REPORT, curves_report(findings, caption.method, pairs, caveats, progress))
    return caption
