"""Splitting rows by sector."""

from __future__ import annotations

from ....algorithms import InputError
from ....algorithms.errors import examples
from ....algorithms.numerics.arrays import Ints, Texts, groups
from ...framework.declarations import Text
from ...framework.inputs import Inputs
from ..codes import code, match_sectors, numbered, rejoined


def wanted_sectors(inputs: Inputs, parameter: Text, codes: Texts) -> dict[str, Ints]:
    """The rows of each sector that the parameter lists, or of all."""
    positions, names = numbered(codes)
    rows = groups(positions, len(names))
    return {names[position]: rows[position] for position in listed(inputs, parameter, names) or range(len(names))}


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
