"""The parameters and outputs of a curve over distance, for K-density and M alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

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
) -> None:
    """The curves, the summary of their tests, and the report."""
    from ..layers.writing.files import write_report
    from ..layers.writing.table_writer import write_table
    from .distance_tables import curve_columns, curve_summary

    if curves and not MAX_DISTANCE.is_given(inputs):
        log.tell(
            f"Distances run to {next(iter(curves.values())).distances[-1]:.4g} km, the median between all "
            "establishments."
        )
    if 0 < SIMULATIONS.value(inputs) < 19:
        log.warn("A global band needs at least 19 simulations, so no sector is classed.")
    summary = curve_summary(population.sectors, tested)
    write_table(outputs, output, curve_columns(curves, value), progress=log.stage("Writing", 0.88, 0.9))
    write_table(outputs, summary_output, summary)
    outputs.headline(LOCALIZED_COUNT, summary["class"].count("localized"))
    if outputs.wants(REPORT):
        from ...ui.reports.distance.curves_report import curves_report

        neighbour = NEIGHBOUR_SECTOR.value(inputs) if NEIGHBOUR_SECTOR.is_given(inputs) else None
        progress = log.stage("Drawing the report", 0.9, 1)
        write_report(outputs, REPORT, curves_report(value, tested, summary, neighbour, pairs, caveats, progress))
