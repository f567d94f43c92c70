"""The study area, the grid and the sectors to test, for the index and its change alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...algorithms import Progress
from ...algorithms.errors import examples
from ..framework.common_parameters import ESTABLISHMENTS
from ..framework.declarations import POLYGONS, Choice, Distance, Field, Integer, Layer, Number
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from ...algorithms.numerics.arrays import Bools
    from ...algorithms.urbanization import Establishments, Smoother
    from ..layers.frame import Frame
    from ..layers.reading.establishments import Sites

WEIGHT_FIELD = Field(
    "WEIGHT_FIELD", "Employment", "Left out, each establishment counts as 1.", ESTABLISHMENTS, optional=True
)
STUDY_AREA = Layer(
    "STUDY_AREA",
    "Study area",
    "Its area sets the scale factor, and points outside it are left out. Left out, the points' convex hull.",
    POLYGONS,
    optional=True,
)
BANDWIDTH = Distance(
    "BANDWIDTH",
    "Size of a neighbourhood (bandwidth)",
    "The paper uses 5 km for Germany. Left out, Silverman's rule, which tends to smooth too much.",
)
CELL_SIZE = Distance("CELL_SIZE", "Cell size", "Left out, a fifth of the bandwidth.", advanced=True)
DOMAIN = Choice(
    "DOMAIN",
    "Count density over",
    "Smoothing spills over coasts and borders. The whole plane keeps that part, as the paper's grid does.",
    {"The whole plane": "plane", "The study area only": "study area"},
    advanced=True,
)
MIN_ESTABLISHMENTS = Integer(
    "MIN_ESTABLISHMENTS",
    "Fewest establishments to test a sector",
    "Smaller sectors still count in the totals.",
    default=10,
    least=2,
    advanced=True,
)
MIN_EMPLOYMENT = Number(
    "MIN_EMPLOYMENT",
    "Least employment to test a sector",
    "It applies only with an employment field.",
    default=100,
    advanced=True,
)
SETTING = (STUDY_AREA, BANDWIDTH, CELL_SIZE, DOMAIN, MIN_ESTABLISHMENTS, MIN_EMPLOYMENT)


def read_study_area(inputs: Inputs, log: Log, frame: Frame, progress: Progress) -> BaseGeometry | None:
    from ..layers.reading.regions import read_land

    if not STUDY_AREA.is_given(inputs):
        return None
    return read_land(inputs, log, STUDY_AREA, frame, progress)


def inside(sites: Sites, study_area: BaseGeometry | None, progress: Progress) -> Sites:
    """Those in the study area; without one, all but strays that would blow up the grid."""
    from ...algorithms.geometry.outline import Outline

    if study_area is None:
        return sites.without(sites.points.strays, "very far from all the others (a study area would keep them)")
    return sites.without(~Outline(study_area).covers(sites.points.xy, progress), "outside the study area")


def make_smoother(
    inputs: Inputs, log: Log, periods: Sequence[Establishments], study_area: BaseGeometry | None, progress: Progress
) -> Smoother:
    from ...algorithms.urbanization import Smoother
    from ...ui.palette import figure

    smoother = Smoother(
        [period.xy for period in periods],
        study_area,
        bandwidth=BANDWIDTH.value_or_none(inputs),
        cell=CELL_SIZE.value_or_none(inputs),
        within_study_area=DOMAIN.value(inputs) == "study area",
        progress=progress,
    )
    warn_of_long_distances(inputs, log, periods[0].xy, BANDWIDTH)
    rule = "" if BANDWIDTH.is_given(inputs) else " (Silverman's rule)"
    log.tell(f"The bandwidth is {smoother.bandwidth:.4g} km{rule}, on cells of {smoother.cell:.4g} km.")
    log.tell(
        f"The {'convex hull' if study_area is None else 'study area'} covers {figure(smoother.area, digits=4)} km²."
    )
    if smoother.cell > smoother.bandwidth / 2:
        log.warn("Cells over half the bandwidth can put the index off by a percent or more. Use smaller ones.")
    return smoother


def large_sectors(inputs: Inputs, period: Establishments) -> Bools:
    return period.large_enough(
        MIN_ESTABLISHMENTS.value(inputs), MIN_EMPLOYMENT.value(inputs) * WEIGHT_FIELD.is_given(inputs)
    )


def counted_as(inputs: Inputs) -> str:
    """What the densities are of."""
    return "employee" if WEIGHT_FIELD.is_given(inputs) else "establishment"


def note_small(log: Log, names: Sequence[str], large: Bools) -> None:
    if small := [name for name, is_large in zip(names, large) if not is_large]:
        log.warn(
            f"{len(small)} of {len(names)} sectors are too small to test, but count in the totals: "
            f"{examples(small, 20)}. A sector with a single establishment gets no index of its own."
        )
