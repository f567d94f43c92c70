"""Parameters that mean the same in every algorithm."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...algorithms import MonteCarlo
from ...algorithms.errors import counted, examples
from ...algorithms.simulation import DEFAULT_SEED, MOST_REPLICATES
from .declarations import (
    LINES,
    POINTS,
    POLYGONS,
    TABLE,
    Distance,
    Expression,
    Field,
    Fields,
    Integer,
    Layer,
    NewFile,
    Text,
)
from .inputs import Inputs
from .log import Log

if TYPE_CHECKING:
    from ...algorithms.refinement import Refined

REGIONS = Layer("REGIONS", "Regions", "Polygons that cover the study area, such as municipalities.", POLYGONS)
ID_FIELD = Field("ID_FIELD", "Region id", "A code that is different for every region.", REGIONS)
OPTIONAL_ID_FIELD = Field(
    "ID_FIELD",
    "Region id",
    "A code that is different for every region. Left out, the feature id.",
    REGIONS,
    optional=True,
)
COUNT_FIELDS = Fields(
    "COUNT_FIELDS",
    "Industries (one count field each)",
    "Each field holds one industry's count in each region, as “Count by region” writes them.",
    REGIONS,
)
AREA_FIELD = Field(
    "AREA_FIELD",
    "Usable area in km²",
    "The land on which an establishment could stand. Left out, each polygon's whole area.",
    REGIONS,
    optional=True,
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Region name",
    "Names the regions in results. Left out, a field called “name”, else the id.",
    REGIONS,
    optional=True,
)
SECTOR_NAMES = Layer(
    "SECTOR_NAMES",
    "Titles of the industries",
    "A table whose first two columns are a code and its title. The field n3363 matches the code 3363.",
    TABLE,
    optional=True,
)
UNITS = Layer("INPUT", "Regions or points", "Many small units, such as municipalities.", POLYGONS, POINTS)
ESTABLISHMENTS = Layer("INPUT", "Establishments", "A point for each establishment, of all sectors.", POINTS)
SECTOR_FIELD = Field(
    "SECTOR_FIELD", "Sector", "A code or a name. Left out, all are one sector.", ESTABLISHMENTS, optional=True
)
FILTER = Expression("FILTER", "Only rows where", 'An expression, such as "year" = 2019.', ESTABLISHMENTS, optional=True)
PERIOD_NAMES = ("year", "period")
"""Fields with these names show that a layer which should hold one period holds several."""
SECTORS = Text("SECTORS", "Only these sectors", "Sector codes, separated by commas. Left out, all.", optional=True)
NEIGHBOUR_DISTANCE = Distance(
    "DISTANCE",
    "Neighbours are within",
    "Left out, polygons that touch, or points within a typical eighth-nearest.",
    advanced=True,
)
PROFILED = Text(
    "PROFILED", "Regions to profile", "Their ids or names, separated by commas. Left out, the largest.", optional=True
)
ROADS = Layer(
    "ROADS",
    "Roads",
    "Two-way lines that meet at their junctions. OpenStreetMap's fields “layer”, “bridge” and “tunnel” keep flyovers "
    "apart. Left out, distances are straight lines.",
    LINES,
    optional=True,
)
SPEED_FIELD = Field(
    "SPEED_FIELD",
    "Road speed in km/h",
    "Makes every distance by road a travel time in minutes, in the other parameters and in the results. "
    "OpenStreetMap's tags, such as “30 mph”, are read too.",
    ROADS,
    optional=True,
)
SEED = Integer("SEED", "Random seed", "The same seed gives the same result.", default=DEFAULT_SEED, advanced=True)
THREADS = Integer(
    "THREADS",
    "Threads",
    "The number of workers; 0 uses every core. The result does not depend on it.",
    default=0,
    most=1024,
    advanced=True,
)
REPORT = NewFile("REPORT", "Report", "One HTML file that explains the results, with charts.", "HTML files (*.html)")


class Simulations(Integer):
    """The number of replicates. It goes with ``SEED`` and ``THREADS``."""

    def __init__(self, what: str, default: int) -> None:
        super().__init__("SIMULATIONS", "Simulations (0 skips the test)", what, default=default, most=MOST_REPLICATES)

    def test(self, inputs: Inputs) -> MonteCarlo:
        return MonteCarlo(self.value(inputs), SEED.value(inputs), workers=THREADS.value(inputs) or None)

    def warn_if_too_few(self, inputs: Inputs, log: Log) -> str | None:
        """The warning is also returned."""
        if not 0 < (count := self.value(inputs)) < 19:
            return None
        warning = (
            f"With {counted(count, 'simulation')} no p-value can be as low as 0.05, so nothing is significant. "
            "Use 19 or more."
        )
        log.warn(warning)
        return warning

    def tell_refined(self, inputs: Inputs, log: Log, names: Sequence[str], refined: Refined) -> str | None:
        """Say which tests got more replicates. The warning of those that need still more is also returned."""
        if more := [name for name, count in zip(names, refined.replicates) if count > self.value(inputs)]:
            log.tell(
                f"So that the adjustment for many tests hides nothing, up to {refined.replicates.max():,} simulations "
                f"were run for {examples(more, 20)}."
            )
        if not refined.unresolved.any():
            return None
        hidden = dict.fromkeys(name for name, is_hidden in zip(names, refined.unresolved) if is_hidden)
        log.warn(
            f"Hardly any simulation matched {examples(hidden, 20)}, but among so many tests there were too few to "
            f"tell whether that is chance. Run again with SIMULATIONS at {refined.enough:,}."
        )
        return log.warnings[-1]
