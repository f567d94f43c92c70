"""The distance within which units are neighbours, checked against the units."""

from __future__ import annotations

from ...algorithms.geometry.neighbours import check_neighbour_distance
from ..framework.declarations import Distance
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances
from ..layers.reading.units import Units


def neighbour_distance(inputs: Inputs, log: Log, parameter: Distance, units: Units, bands: int = 1) -> float | None:
    """The parameter's value, if it is given. Pairs will be found within so many ``bands`` of that width."""
    distance = parameter.value_or_none(inputs)
    if distance:
        check_neighbour_distance(units.centres, distance, parameter.label, bands)
        warn_of_long_distances(inputs, log, units.centres, parameter)
    return distance
