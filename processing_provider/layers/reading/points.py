"""A point layer as coordinates in kilometres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....algorithms import Progress
from ....algorithms.errors import examples
from ....algorithms.numerics.arrays import Bools, Floats, Ints
from ...framework.common_parameters import PERIOD_NAMES
from ...framework.declarations import Expression, Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import numbered
from ..frame import Frame, sample_rows
from ..table import Table
from .features.stream import Geometry
from .misplaced import is_far, misplaced
from .shapes_as_points import shapes_as_points, warn_of_other_shapes
from .table_reader import read_table

_STRAY = 10
_FOR_AREAS = "Choose a layer of points or buildings, or make a point for each with “Centroids”."


@dataclass(frozen=True, eq=False)
class Points:
    table: Table
    frame: Frame
    xy: Floats
    strays: Bools
    """Which lie very far from all the others that were read with them."""

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, rows: Ints | Bools) -> Points:
        return Points(self.table.take(rows), self.frame, self.xy[rows], self.strays[rows])

    def without(self, rows: Bools, what: str) -> Points:
        return Points(self.table.without(rows, what), self.frame, self.xy[~rows], self.strays[~rows])

    def by_themselves(self) -> Points:
        """With the strays that these points would have in a layer of their own."""
        return replace(self, strays=is_far(self.xy, self.xy[sample_rows(self.xy)], _STRAY))

    def order(self, *ties: np.ndarray) -> Ints:
        """An order that does not depend on the layer's: from west to east, and at one x by y and then ``ties``."""
        order = np.argsort(self.xy[:, 0])
        self.table.log.check_cancelled()
        x = self.xy[order, 0]
        tied = np.flatnonzero((np.diff(x, prepend=np.nan) == 0) | (np.diff(x, append=np.nan) == 0))
        rows = order[tied]
        order[tied] = rows[np.lexsort([*(key[rows] for key in ties[::-1]), self.xy[rows, 1], x[tied]])]
        return order


def pooled_periods(table: Table) -> list[str]:
    """The warning that establishments are of several periods, if they are. Read them with ``PERIOD_NAMES``."""
    chosen = {name for names in table.chosen.values() for name in names}
    for name in (table.name(usual) for usual in PERIOD_NAMES if table.has_codes(usual)):
        if name not in chosen and len(periods := numbered(table.codes(name))[1]) > 1:
            table.log.warn(
                f"The establishments differ in “{name}” ({examples(periods)}). A firm that is listed in several years "
                "counts once for each, so every sector looks too concentrated. Filter the rows to one period."
            )
            return table.log.warnings[-1:]
    return []


def read_points(
    inputs: Inputs,
    log: Log,
    layer: Layer,
    progress: Progress,
    *,
    codes: Sequence[Field | str] = (),
    numbers: Sequence[Field | str] = (),
    others: Sequence[Field | str] = (),
    frame: Frame | None = None,
    everything: bool = False,
    where: Expression | None = None,
) -> Points:
    """The points that have a location, and a value in each field of ``codes`` and ``numbers``."""
    table = read_table(
        inputs,
        log,
        layer,
        [*codes, *numbers, *others],
        geometry=Geometry.WKB if everything else Geometry.XY,
        everything=everything,
        where=where,
        progress=progress,
    )
    warn_of_other_shapes(inputs, log, layer)
    table = table.with_codes(*codes)
    log.check_cancelled()
    return as_points(table.with_numbers(*numbers), frame)


def as_points(table: Table, frame: Frame | None = None, *, remedy: str = _FOR_AREAS) -> Points:
    """``remedy`` says what to do if the layer turns out to hold large areas."""
    log = table.log
    table, xy = _coordinates(table, remedy)
    if faults := misplaced(xy, table.crs):
        for rows, what in faults:
            table.mention(rows, what, "left out")
        kept = ~np.any([rows for rows, _ in faults], axis=0)
        table, xy = table.take(kept), xy[kept]
    sample = sample_rows(xy)
    log.check_cancelled()
    frame = frame or Frame.around(log, table.label, table.crs, xy, sample)
    log.check_cancelled()
    km = frame.to_km(log, table.label, table.crs, xy)
    if (impossible := ~np.isfinite(km[:, 0] + km[:, 1])).any():
        table, km = table.without(impossible, "outside the range of the CRS"), km[~impossible]
        sample = sample_rows(km)
    strays = is_far(km, km[sample], _STRAY)
    table.mention(strays, "very far from all the others", "check the coordinates")
    log.check_cancelled()
    return Points(table, frame, km, strays)


def _coordinates(table: Table, remedy: str = _FOR_AREAS) -> tuple[Table, Floats]:
    xy = table.xy
    if xy is None:
        table, xy = shapes_as_points(table, remedy)
    missing = ~np.isfinite(xy[:, 0] + xy[:, 1])
    return table.without(missing, "with no point geometry"), xy[~missing] if missing.any() else xy
