"""Refusing, before the work starts, a distance that is too long for the data. It is often metres typed for km."""

from __future__ import annotations

import math
from typing import Callable

from .errors import InputError


def require_distance(
    setting: str, distance: float, fits: Callable[[float], bool], consequence: str, unit: str = "km"
) -> None:
    """Raise unless the distance fits, and then name the longest one that does.

    Args:
        setting: What the user knows the distance as.
        distance: The value that was given.
        fits: Whether a distance is acceptable. If one is, all shorter ones must be.
        consequence: A sentence that says what the given distance would do.
        unit: That of the distance.
    """
    if fits(distance):
        return
    longest = _longest(fits, distance)
    remedy = f"Up to {longest:,.10g} {unit} would fit." if longest else "No distance would fit: use less data."
    hint = ""
    if unit == "km":
        hint = metres_hint(distance) if fits(distance / 1000) else "The setting is in km, not in metres."
    raise InputError(f"“{setting}” is too long at {distance:,.10g} {unit}. {consequence} {remedy} {hint}".rstrip())


def metres_hint(distance: float) -> str:
    """A sentence for a distance in km that is large enough to have been meant as metres, or else nothing."""
    return f"If you meant {distance:,.10g} metres, enter {distance / 1000:.10g}." if 10 <= distance < math.inf else ""


def _longest(fits: Callable[[float], bool], too_long: float) -> float:
    """The longest distance of two digits that fits, or 0. The search runs upwards, since long trials are slow."""
    distance = min(too_long / 2, 0.001)
    if not fits(distance):
        return 0
    for factor in (4, 1.4, 1.05):
        while factor * distance < too_long and fits(factor * distance):
            distance *= factor
    step = 10.0 ** (math.floor(math.log10(distance)) - 1)
    return math.floor(distance / step) * step
