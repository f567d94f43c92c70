"""The parameters and outputs of a curve over distance, for K-density and M alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..framework.common_parameters import (
    REPORT,
)
from ..framework.declarations import Choice, Distance, Headline, Integer, Sink, Text
from ..framework.job import Job
from .population_parameters import SIMULATIONS

if TYPE_CHECKING:
    from ...algorithms.distance import Curve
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
    ("Extreme rank length", "Duranton and Overman's"),
    advanced=True,
)
CURVES = (NEIGHBOUR_SECTOR, MAX_DISTANCE, STEPS, BAND)
LOCALIZED_COUNT = Headline("LOCALIZED_COUNT", "Number of localized sectors")


def write_curves(
    job: Job,
    output: Sink,
    summary_output: Sink,
    population: Population,
    curves: Mapping[str, Curve],
    tested: Mapping[str, Curve],
    value: str,
) -> None:
    """The curves, the summary of their tests, and the report."""
    from ..layers.writing.files import write_report
    from ..layers.writing.table_writer import write_table
    from .distance_tables import curve_columns, curve_summary

    if curves and not MAX_DISTANCE.is_given(job):
        job.tell(
            f"Distances run to {next(iter(curves.values())).distances[-1]:.4g} km, the median between all "
            "establishments."
        )
    if 0 < SIMULATIONS.value(job) < 19:
        job.warn("A global band needs at least 19 simulations, so no sector is classed.")
    summary = curve_summary(population.sectors, tested)
    write_table(job, output, curve_columns(curves, value), progress=job.stage("Writing", 0.88, 0.9))
    write_table(job, summary_output, summary)
    job.headline(LOCALIZED_COUNT, summary["class"].count("localized"))
    if REPORT.is_given(job):
        from ...ui.reports.distance.curves_report import curves_report

        neighbour = NEIGHBOUR_SECTOR.value(job) if NEIGHBOUR_SECTOR.is_given(job) else None
        write_report(
            job, REPORT, curves_report(value, tested, summary, neighbour, job.stage("Drawing the report", 0.9, 1))
        )
