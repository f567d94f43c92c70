"""Point layers as establishments with a sector and a weight, in an order that does not depend on the layers'."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....algorithms import InputError, Progress
from ....algorithms.numerics.arrays import Bools, Floats, Ints
from ...framework.declarations import Expression, Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import match, numbered
from ..frame import Frame
from .piles import warn_of_piles
from .points import Points, read_points
from .sectors import refuse_ids_as_sectors

ONE_SECTOR = "all"


@dataclass(frozen=True, eq=False)
class Sites:
    points: Points
    weight: Floats
    sector: Ints
    sectors: list[str]

    def take(self, rows: Ints | Bools) -> Sites:
        return Sites(self.points.take(rows), self.weight[rows], self.sector[rows], self.sectors)

    def without(self, rows: Bools, what: str) -> Sites:
        if not rows.any():
            return self
        return Sites(self.points.without(rows, what), self.weight[~rows], self.sector[~rows], self.sectors)

    def by_themselves(self) -> Sites:
        return replace(self, points=self.points.by_themselves())

    def warn_of_piles(self) -> list[str]:
        """The warning that many are on one point, if they are."""
        return warn_of_piles(self.points, self.sector, self.sectors)


def read_sites(
    inputs: Inputs,
    log: Log,
    layer: Layer,
    sector_field: Field | str,
    weight_field: Field | str,
    progress: Progress,
    *,
    codes: Sequence[Field] = (),
    others: Sequence[Field | str] = (),
    frame: Frame | None = None,
    everything: bool = False,
    where: Expression | None = None,
) -> Sites:
    points = read_points(
        inputs,
        log,
        layer,
        progress,
        codes=[sector_field, *codes],
        numbers=[weight_field],
        others=others,
        frame=frame,
        everything=everything,
        where=where,
    )
    table, weight = points.table, np.ones(len(points))
    refuse_ids_as_sectors(inputs, table, sector_field)
    if table.has(weight_field):
        weight = table.numbers(weight_field)
        table.refuse(
            weight < 0,
            f"with a negative “{table.name(weight_field)}”",
            "Weights must be 0 or more: correct or filter them.",
        )
    sector, sectors = (
        table.classes(sector_field) if table.has(sector_field) else (np.zeros(len(points), np.intp), [ONE_SECTOR])
    )
    progress(1)
    order = points.order(sector, weight)
    log.check_cancelled()
    return Sites(points, weight, sector, sectors).take(order)


def read_second(
    inputs: Inputs,
    log: Log,
    first: Sites,
    layer: Layer,
    sector_field: Field | None,
    weight_field: Field,
    progress: Progress,
    *,
    others: Sequence[Field] = (),
) -> tuple[Sites, Sites]:
    """A second layer with the first one's fields, and both with one list of sectors."""
    table = first.points.table
    sector_name, weight_name, *more = (
        table.name(field) if field and table.has(field) else "" for field in (sector_field, weight_field, *others)
    )
    second = read_sites(inputs, log, layer, sector_name, weight_name, progress, others=more, frame=first.points.frame)
    for name in (sector_name, weight_name, *more):
        if name and not second.points.table.has(name):
            raise InputError(f"{layer.label}: the field “{name}” is missing. Both layers need it, under the same name.")
    if sector_field is None:
        return first, second
    known = match(second.sectors, first.sectors).tolist()
    spelled = [first.sectors[at] if at >= 0 else name for name, at in zip(second.sectors, known)]
    numbers, names = numbered(np.array([*first.sectors, *spelled], dtype=object))
    return (
        replace(first, sector=numbers[first.sector], sectors=names),
        replace(second, sector=numbers[len(first.sectors) + second.sector], sectors=names),
    )
