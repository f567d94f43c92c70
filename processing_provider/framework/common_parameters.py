"""Parameters that mean the same in every algorithm."""

from __future__ import annotations

from ...algorithms import MonteCarlo
from ...algorithms.errors import counted
from ...algorithms.simulation import DEFAULT_SEED
from .declarations import POINTS, POLYGONS, TABLE, Expression, Field, Fields, Integer, Layer, NewFile, Text
from .inputs import Inputs
from .log import Log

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
SECTORS = Text("SECTORS", "Only these sectors", "Sector codes, separated by commas. Left out, all.", optional=True)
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
        super().__init__("SIMULATIONS", "Simulations (0 skips the test)", what, default=default, most=1_000_000)

    def test(self, inputs: Inputs) -> MonteCarlo:
        return MonteCarlo(self.value(inputs), SEED.value(inputs), workers=THREADS.value(inputs) or None)

    def warn_if_too_few(self, inputs: Inputs, log: Log) -> None:
        if 0 < (count := self.value(inputs)) < 19:
            log.warn(
                f"With {counted(count, 'simulation')} no p-value can be as low as 0.05, so nothing is significant. "
                "Use 19 or more."
            )
