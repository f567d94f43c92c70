"""A population's distances by road, and what its reader must know of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms import InputError
from ...algorithms.distance.places import distinct
from ...algorithms.distance.sampling import median_distance, sampled_distances
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Bools
from ...algorithms.progress import part
from ...algorithms.roads import RoadDistances, road_distances
from ...algorithms.roads.distances import require_room
from ...ui.reports.wording import rounded
from ..framework.common_parameters import ROADS, SPEED_FIELD
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.reading.roads import read_roads
from .population_reader import Population

_MANY_PAIRS = 0.05
_CLEARLY = 1.05
"""A leg that is longer by less would be printed as equal."""


def on_roads(inputs: Inputs, log: Log, population: Population, start: float) -> tuple[Population, float]:
    """The population as it is, or with its distances by road; and where that leaves the progress bar."""
    if not ROADS.is_given(inputs):
        if SPEED_FIELD.is_given(inputs):
            raise InputError(f"{SPEED_FIELD.label}: there are no roads. Give ROADS too, or leave it out to use km.")
        return population, start
    sites = len(distinct(population.xy)[0])
    require_room(sites)
    progress = log.stage("Finding routes", start, stop := start + 0.25)
    roads = read_roads(inputs, log, population.sites.points.frame, part(progress, 0, 0.2))
    found = road_distances(roads, population.xy, part(progress, 0.2, 1))
    log.tell(
        f"Distances are by road between {counted(sites, 'site')}, in {'km' if found.unit == 'km' else 'minutes'}, and "
        f"so is every distance among the parameters. The median straight leg to a road is {_median_leg(found)}."
    )
    if (remote := found.legs > (far := median_distance(sampled_distances(found, 1500)) / 4)).any() and far:
        log.warn(
            f"{_named(population, remote, f'over {rounded(far)} {found.unit} from a road')}. That leg is a straight "
            "line, over water too. Check that the roads cover the whole area."
        )
    return replace(population, places=found, caveats=[*population.caveats, *_islands(log, population, found)]), stop


def long_legs(log: Log, population: Population, scale: float, name: str) -> list[str]:
    """The warning that the roads are too coarse for the shortest distance that a measure tells apart, if they are."""
    places = population.places
    if not isinstance(places, RoadDistances) or not np.median(places.legs) > _CLEARLY * scale:
        return []
    log.warn(
        f"The median leg from an establishment to its road is {_median_leg(places)}, more than {name} of "
        f"{rounded(scale)} {places.unit}. So short distances are mostly legs: neighbours look far apart unless they "
        "are by a road. Use roads with local streets, or straight lines."
    )
    return log.warnings[-1:]


def _median_leg(places: RoadDistances) -> str:
    return f"{rounded(float(np.median(places.legs)))} {places.unit}"


def _islands(log: Log, population: Population, places: RoadDistances) -> list[str]:
    """Warn of the pairs that have no route. If they are many, every result carries the warning."""
    _, component, sizes = np.unique(places.components, return_inverse=True, return_counts=True)
    if len(sizes) == 1:
        return []
    share = 1 - float((sizes * (sizes - 1.0)).sum()) / len(places) / (len(places) - 1)
    cut_off = _named(population, component != sizes.argmax(), "that cannot be reached from the main roads")
    log.warn(
        f"{cut_off}, on {counted(len(sizes) - 1, 'island')} of road. So {rounded(100 * share)}% of all pairs have no "
        "route, and count as infinitely far apart. Add any ferries as roads, and cut roads that cross without a "
        "junction with “Split with lines”."
    )
    return log.warnings[-1:] if share >= _MANY_PAIRS else []


def _named(population: Population, chosen: Bools, what: str) -> str:
    table = population.sites.points.table
    own, others = chosen[: len(table)], counted(int(chosen[len(table) :].sum()), "benchmark point")
    if not own.any():
        return f"{others} {what}"
    return table.describe(own, what) + f", and {others}" * bool(chosen[len(table) :].any())
