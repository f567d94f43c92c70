"""The region of each point or row, and how much of a table found one."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Bools, Ints
from ...algorithms.progress import part
from ..framework.declarations import Expression, Field
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.numbers import is_number
from ..layers.reading.features.stream import Geometry
from ..layers.reading.geometries import POINT
from ..layers.reading.points import as_points
from ..layers.reading.regions import Regions
from ..layers.reading.table_reader import read_table
from ..layers.table import Table
from .sector_counts import amounts_of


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

    def matched_share(self, amount_fields: list[str]) -> float:
        """Of the table's total. Among the rows that were left out, what is no number adds nothing."""
        quiet = replace(self.offered, log=self.offered.log.muted())
        kept = np.isin(quiet.rows, self.table.rows)
        if kept.all():
            return 1.0
        columns = {name: quiet.columns[name].copy() for name in amount_fields}
        for column in (column for column in columns.values() if column.dtype == object):
            column[~kept] = [value if is_number(str(value)) else None for value in column[~kept]]
        with suppress(InputError):
            amounts = np.nansum(amounts_of(replace(quiet, columns=columns), amount_fields), axis=0)
            return float(amounts[kept].sum() / (amounts.sum() or np.nan))
        return np.nan

    def tell_matches(self, share: float) -> None:
        self.table.log.tell(
            f"Matched {len(self.table):,} of {counted(len(self.offered), 'row')}"
            + ("" if np.isnan(share) else f", with {np.floor(1000 * share) / 1000:.1%} of the total,")
            + f" to {self.has_rows.sum():,} of {counted(len(self.regions), 'region')}."
        )


def read_located(
    inputs: Inputs,
    log: Log,
    regions: Regions,
    region_field: Field,
    sector_field: Field,
    amounts: Sequence[Field],
    where: Expression,
    progress: Progress,
) -> Located:
    """A row belongs to a region by its code, or else by where it lies."""
    layer, fields = region_field.layer, [sector_field, *amounts]
    if region_field.is_given(inputs):
        if not regions.has_ids:
            raise InputError("A table is joined by code, so choose the regions' id field too.")
        offered = read_table(inputs, log, layer, [region_field, *fields], where=where, progress=progress)
        regions, table, region = regions.joined(offered, region_field)
    else:
        reading = part(progress, 0, 0.6)
        offered = read_table(inputs, log, layer, fields, geometry=Geometry.XY, where=where, progress=reading)
        regions = regions.one_level()
        table, region = _by_place(regions, offered, part(progress, 0.6, 1))
    coded = table.with_codes(sector_field)
    return Located(regions, coded, region[np.isin(table.rows, coded.rows)], offered)


def _by_place(regions: Regions, table: Table, progress: Progress) -> tuple[Table, Ints]:
    if QgsWkbTypes.geometryType(table.wkb_type) != POINT:
        raise InputError(
            f"{table.label}: the layer has no points, so choose the field that holds each row's region code."
        )
    points = as_points(table, regions.frame)
    region = regions.mosaic.locate(points.xy, progress)
    if (region < 0).all():
        points.table.refuse(
            region < 0,
            "outside every region",
            "Check both layers' CRS, and whether latitude and longitude are swapped.",
        )
    return points.table.without(region < 0, "outside every region"), region[region >= 0]
