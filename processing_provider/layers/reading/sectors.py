"""The sectors that a user lists."""

from __future__ import annotations

from ....algorithms import InputError
from ....algorithms.errors import examples
from ...framework.declarations import Text
from ...framework.inputs import Inputs
from ..codes import code, match_sectors, rejoined


def listed(inputs: Inputs, parameter: Text, names: list[str]) -> list[int]:
    """The positions of the sectors that the parameter lists."""
    known = set(names)
    asked = [str(code(item)) for item in rejoined(parameter.value(inputs).split(","), ",", lambda x: code(x) in known)]
    found = match_sectors(asked, names).tolist()
    if unknown := [item for item, position in zip(asked, found) if position < 0]:
        raise InputError(
            f"{parameter.label}: there is no sector {examples(unknown)}. Choose from {examples(names, 30)}."
        )
    return sorted(set(found))


def one_listed(inputs: Inputs, parameter: Text, names: list[str]) -> int | None:
    """The same for a parameter that names one sector, or is left out."""
    if not parameter.is_given(inputs):
        return None
    if len(positions := listed(inputs, parameter, names)) != 1:
        raise InputError(f"{parameter.label}: name exactly one sector.")
    return positions[0]
