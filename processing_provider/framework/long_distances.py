"""The warning about a distance that costs little, but is so long that it was probably meant as metres."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.limits import metres_hint
from .declarations import Number
from .inputs import Inputs
from .log import Log

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats

_SHORTEST = 100
"""A shorter distance may be a default, and is an unlikely number of metres."""


def warn_of_long_distances(inputs: Inputs, log: Log, points: Floats, *parameters: Number) -> None:
    """Warn of each distance that is over twice the width of the ``points``, which leaves room for detours by road."""
    from ...algorithms.geometry.neighbours import span
    from ...ui.reports.wording import rounded

    for parameter in parameters:
        distance = parameter.value_or_none(inputs) or 0
        if distance >= _SHORTEST and distance > 2 * (width := span(points)):
            log.warn(
                f"“{parameter.label}” is {distance:,.10g} km, but the data are only about {rounded(width)} km "
                f"across, so the result cannot tell near from far. {metres_hint(distance)}"
            )
