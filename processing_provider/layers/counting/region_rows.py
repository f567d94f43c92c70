"""The region of each point or row that is to be counted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ....algorithms import InputError, Progress
from ....algorithms.numerics.arrays import Bools, Ints
from ....algorithms.progress import part, silent
from ...framework.common_parameters import FILTER, PERIOD_NAMES
from ...framework.declarations import Field
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import numbered
from ..reading.features.stream import Geometry
from ..reading.geometries import POINT
from ..reading.piles import warn_of_piles
from ..reading.points import as_points
from ..reading.regions import Regions
from ..reading.shapes_as_points import warn_of_other_shapes
from ..reading.table_reader import read_table
from ..table import Table
from .count_parameters import DECIMAL, INPUT, REGION_FIELD, SECTOR_FIELD, VALUE_FIELDS, WEIGHT_FIELD


class Located(NamedTuple):
    regions: Regions
    table: Table
    """The rows that have a region, and a sector if there are sectors."""
    region: Ints
    offered: Table
    """All rows."""

    @property
    def are_points(self) -> bool:
        return QgsWkbTypes.geometryType(self.table.wkb_type) == POINT

    @property
    def has_rows(self) -> Bools:
        return np.bincount(self.region, minlength=len(self.regions)) > 0

    @property
    def amount_fields(self) -> list[str]:
        return self.table.names(VALUE_FIELDS) or self.table.names(WEIGHT_FIELD)


def read_rows(
    inputs: Inputs, log: Log, progress: Progress = silent, codes: Sequence[Field] = (), *, everything: bool = False
) -> Table:
    return read_table(
        inputs,
        log,
        INPUT,
        [REGION_FIELD, SECTOR_FIELD, WEIGHT_FIELD, VALUE_FIELDS, *codes, *PERIOD_NAMES],
        geometry=Geometry.NONE if REGION_FIELD.is_given(inputs) else Geometry.XY,
        everything=everything,
        where=FILTER,
        decimal=DECIMAL.value(inputs),
        progress=progress,
    )


def read_located(
    inputs: Inputs, log: Log, regions: Regions, progress: Progress, codes: Sequence[Field] = ()
) -> Located:
    """A row belongs to a region by its code, or else by where it lies. It must also have the further ``codes``."""
    if REGION_FIELD.is_given(inputs):
        if not regions.has_ids:
            raise InputError("A table is joined by code, so choose the regions' id field too.")
        offered = read_rows(inputs, log, progress, codes)
        regions, table, region = regions.joined(offered, REGION_FIELD)
    else:
        offered, regions = read_rows(inputs, log, part(progress, 0, 0.6), codes), regions.one_level()
        warn_of_other_shapes(inputs, log, INPUT)
        table, region = _by_place(regions, offered, part(progress, 0.6, 1))
    coded = table.with_codes(SECTOR_FIELD, *codes)
    return Located(regions, coded, region[np.isin(table.rows, coded.rows)], offered)


def _by_place(regions: Regions, table: Table, progress: Progress) -> tuple[Table, Ints]:
    if table.wkb is None and table.xy is None:
        raise InputError(
            f"{table.label}: the layer has no points, so choose the field that holds each row's region code."
        )
    remedy = f"Choose the field that holds each row's region code, under “{REGION_FIELD.label}”."
    points = as_points(table, regions.frame, remedy=remedy)
    region = regions.mosaic.locate(points.xy, progress)
    if (region < 0).all():
        points.table.refuse(
            region < 0,
            "outside every region",
            "Check both layers' CRS, and whether latitude and longitude are swapped.",
        )
    table, inside = points.table.without(region < 0, "outside every region"), points.take(region >= 0)
    if table.has(SECTOR_FIELD):
        sector, sectors = numbered(table.codes(SECTOR_FIELD))
        if (sector >= 0).any():
            warn_of_piles(inside.take(sector >= 0), sector[sector >= 0], sectors)
    else:
        warn_of_piles(inside)
    return table, region[region >= 0]
