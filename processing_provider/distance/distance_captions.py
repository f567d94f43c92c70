"""The words and labels that the distance-based measures keep with their results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...algorithms.distance import Core, Decay, LocalTest, MFunction
from ...algorithms.distance.places import pace_of
from ...algorithms.numerics.arrays import Floats, lengths
from ...algorithms.roads import RoadDistances
from ...algorithms.significance import LEVEL
from ...ui.captions import MOST_PLACES, Caption, Page, Place
from ...ui.reports.wording import rounded, tested_by
from ..layers.writing import grounds
from .population_parameters import WEIGHT_FIELD
from .population_reader import Population

_HIGH_M, _FEWEST = 2, 3


def method(name: str, population: Population, replicates: int) -> str:
    """``name`` has the authors and the measure's own settings."""
    weights = [f"weighted by “{field}”" for field in population.sites.points.table.names(WEIGHT_FIELD)]
    roads = ["distances by road" if population.unit == "km" else "travel times by road"]
    return (
        "; ".join(
            [
                name,
                *roads * isinstance(population.places, RoadDistances),
                *weights,
                tested_by(replicates, "random industries"),
            ]
        )
        + "."
    )


def firm_method(decay: Decay, unit: str) -> str:
    falls = {
        "hyperbolic": f"as 1 ÷ distance beyond {decay.floor:g} {unit}",
        "exponential": f"exponentially, by {decay.rate:g} per {unit}",
        "logistic": f"along an S-curve, to half at {decay.midpoint:g} {unit}",
    }
    return f"Firm-level cluster index (Scholl and Brenner), with a neighbour's influence falling {falls[decay.kind]}"


def core_map(caption: Caption, population: Population, cores: Mapping[str, Sequence[Core]]) -> Caption:
    """The pages of the sectors that have a result, with their largest cores."""
    places = {
        code: grounds.places(
            (f"{len(core.members):,} firms" for core in found), (core.outline.centroid.coords[0] for core in found)
        )
        for code, found in cores.items()
    }
    return _mapped(caption, population, places, "Firms, by their nearness to others of the sector")


def local_reach(population: Population, result: MFunction) -> str:
    where = "within" if result.curve.bandwidth is None else "at about"
    return f"{where} {rounded(result.local_distance)} {population.unit}"


def local_m_map(
    caption: Caption, population: Population, results: Mapping[str, MFunction], tests: Mapping[str, LocalTest]
) -> Caption:
    """The same, with the largest groups of high values; of significant ones, where there was a test."""
    first = next(iter(results.values()))
    pace = pace_of(population.places)
    real = {
        code: np.where(tests[code].p_adjusted <= LEVEL, result.local, np.nan) if code in tests else result.local
        for code, result in results.items()
    }
    places = {
        code: _high_groups(population.xy[population.sectors[code]], values, first.local_distance / pace)
        for code, values in real.items()
    }
    whose = "the sector" if population.neighbour is None else population.names(population.neighbour)
    reach = local_reach(population, first)

    def tested(page: Page) -> Page:
        if page.sector not in tests:
            return replace(page, caveats=["Single places were not tested against chance."])
        more, less = (
            f"{count:,}" if count else "none"
            for count in ((real[page.sector] > 1).sum(), (real[page.sector] < 1).sum())
        )
        said = f"Of its establishments, {more} have more of {whose} {reach} than chance would give, and {less} less."
        return replace(page, caveats=[f"{said} Each is tested, allowing for their number."])

    return _mapped(
        replace(caption, pages=[*map(tested, caption.pages)]), population, places, f"Share of {whose} {reach}"
    )


def _mapped(caption: Caption, population: Population, places: Mapping[str, list[Place]], legend: str) -> Caption:
    pages = [replace(page, places=places[page.sector]) for page in caption.pages if page.sector in places]
    ground = grounds.of_points(
        population.sites.points.frame, population.xy, "The grey area has establishments of any sector."
    )
    return replace(caption, pages=pages, legend=legend, ground=ground)


def _high_groups(xy: Floats, values: Floats, radius: float) -> list[Place]:
    """The highest single value is mostly that of a firm with one neighbour, so groups go by their size."""
    high = values >= _HIGH_M
    xy, values, centres = xy[high], values[high], []
    labels: list[str] = []
    _, cell, sizes = np.unique(np.floor(xy / radius) @ (1, 1j), return_inverse=True, return_counts=True)
    crowding = sizes[cell]
    while len(labels) < MOST_PLACES and crowding.max(initial=0) >= _FEWEST:
        centre = xy[cell == cell[crowding.argmax()]].mean(axis=0)
        apart = lengths(xy - centre)
        labels.append(f"{rounded(np.median(values[apart <= 1.5 * radius]))}×")
        centres.append(centre)
        crowding[apart <= 3 * radius] = 0
    return grounds.places(labels, centres)
