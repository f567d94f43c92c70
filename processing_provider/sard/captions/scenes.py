"""Regions, points and raster cells alike, as the ground and the labelled places of a caption."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, ClassVar, Union

import numpy as np

from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.sard import RasterSpace
from ....ui.captions import Ground, Place
from ....ui.palette import figure
from ...framework.log import without_passwords
from ...layers.grid import Grid
from ...layers.landmarks import labelled, leading_cells, leading_units
from ...layers.reading.units import Units
from ...layers.writing import grounds

AUTHORS = "Fiaschi, Parenti and Ricci"
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


@dataclass(frozen=True, eq=False)
class UnitScene:
    units: Units
    names: Callable[[Ints], list[str]]
    naming: ClassVar[str] = "Named are the places where the amounts at stake are largest."

    @cached_property
    def ground(self) -> Ground:
        return grounds.of_units(self.units.frame, self.units.canvas)

    def places(self, values: Floats, text: Callable[[float], str], amounts: Floats) -> list[Place]:
        """Those where the most is at stake, by the ``amounts``. By their values, tiny units would always lead."""

        def labels(at: Ints) -> list[str]:
            return [f"{name} ({text(value)})" for name, value in zip(self.names(at), values[at])]

        return leading_units(self.units.centres, np.where(np.isfinite(values), amounts, 0), labels)


@dataclass(frozen=True, eq=False)
class CellScene:
    space: RasterSpace
    grid: Grid
    naming: ClassVar[str] = "The highest peaks are labelled."

    @property
    def ground(self) -> Ground:
        return grounds.ground(self.grid.frame)

    def places(self, values: Floats, text: Callable[[float], str], amounts: Floats) -> list[Place]:
        """The peaks of the values, without the cells that have less at stake than most, by the ``amounts``."""
        stakes = np.abs(amounts)
        matters = stakes >= np.median(stakes[:: len(stakes) // 100_000 + 1])
        return leading_cells(self.grid, self.space.image(np.where(matters, values, np.nan)), text)


Scene = Union[UnitScene, CellScene]


def amount_in(name: str) -> str:
    """What a field or layer such as “income_2015” holds. A name without a year, such as “start”, does not tell."""
    stem = _YEAR.sub("", without_passwords(name)).strip("_-. ")
    if not _YEAR.search(name) or len(stem) < 2:
        return "activity"
    return stem if stem.isalpha() and len(stem) > 3 else f"“{stem}”"


def year_in(name: str) -> str:
    return "".join(_YEAR.findall(name)[-1:])


def per_km2(value: float) -> str:
    return f"{figure(value)} per km²"


def change_per_km2(value: float) -> str:
    return labelled(value, " per km²", signed=True)


def change_in_percent(value: float) -> str:
    return labelled(value, "%", signed=True)
