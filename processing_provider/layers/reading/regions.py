"""A polygon layer as regions."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from shapely.geometry.base import BaseGeometry

from ....algorithms import InputError, Progress
from ....algorithms.errors import examples
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.shapely_compat import polygons_of
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Bools, Floats, Ints, Texts
from ....algorithms.progress import part, waiting
from ...framework.declarations import Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import numbered
from ..frame import Frame
from ..respelling import match_respelled
from ..table import Table
from .features.stream import Geometry
from .geometries import in_km, polygons
from .misplaced import swap_in_words, swapped
from .region_levels import joined_by_id, other_levels
from .table_reader import read_table


@dataclasses.dataclass(frozen=True, eq=False)
class Regions:
    """Regions in an order that does not depend on the layer's: by id, or without one by position."""

    table: Table
    ids: Texts
    has_ids: bool
    """False if the ids are only the feature ids."""
    frame: Frame
    mosaic: Mosaic
    """In kilometres."""
    drawn: Mosaic
    """In the layer's CRS, for results."""
    _unions: dict[bytes, bytes] = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    def without(self, left_out: Bools) -> Regions:
        if not left_out.any():
            return self
        kept = np.flatnonzero(~left_out)
        mosaic, drawn = (Mosaic(map(each.shapes.polygon_wkb, kept)) for each in (self.mosaic, self.drawn))
        return Regions(self.table.take(kept), self.ids[kept], self.has_ids, self.frame, mosaic, drawn)

    def one_level(self, in_use: Bools | None = None) -> Regions:
        """Where regions contain others, the smallest of those that are in use, which by default all are."""
        table, in_use = self.table, np.ones(len(self), dtype=bool) if in_use is None else in_use
        ids = self.ids if self.has_ids else None
        return self.without(other_levels(table, self.mosaic, ids, in_use, lambda _: table.log.check_cancelled()))

    def joined(self, table: Table, field: Field) -> tuple[Regions, Table, Ints]:
        """The one level that a table's codes refer to, the rows at that level, and the region of each."""
        table, region = self.find(table, field)
        level = self.one_level(np.isin(np.arange(len(self)), region))
        kept = np.isin(self.table.rows, level.table.rows)
        table = table.without(~kept[region], "for a region that is the total of others")
        return level, table, (np.cumsum(kept) - 1)[region[kept[region]]]

    def centre(self, region: int) -> Floats:
        """A point inside the region, for its label."""
        largest = max(polygons_of(self.mosaic.polygon(region)), key=lambda polygon: polygon.area)
        return np.array(largest.representative_point().coords[0])

    def areas(self, field: Field) -> Floats:
        """The field's areas if it was given, else the polygons'."""
        return self.table.areas(field) if self.table.has(field) else self.mosaic.areas

    def find(self, table: Table, field: Field | str) -> tuple[Table, Ints]:
        """The rows of another table whose code is a region's id, and the region of each."""
        codes = table.codes(field)
        regions, how = match_respelled(codes, self.ids)
        if how is not None:
            table.log.tell(f"{table.label}: the codes in “{table.name(field)}” match the regions' ids {how}.")
        unknown = examples(str(code or "NULL") for code in dict.fromkeys(codes[regions < 0]))
        if (regions < 0).all():
            raise InputError(
                f"{table.label}: no code in “{table.name(field)}” ({unknown}) is a region's id ({examples(self.ids)}). "
                "Choose the two fields that hold the same codes."
            )
        what = f"whose “{table.name(field)}” is no region's id, such as {unknown}"
        return table.without(regions < 0, what), regions[regions >= 0]

    def union(self, regions: Ints) -> bytes:
        """The outline of some regions, in the layer's CRS."""
        if len(regions) == 1:
            return self.drawn.shapes.polygon_wkb(int(regions[0]))
        key = regions.tobytes()
        if key not in self._unions:
            self._unions[key] = self.drawn.dissolve(regions).wkb
        return self._unions[key]


def read_regions(
    inputs: Inputs,
    log: Log,
    layer: Layer,
    id_field: Field | str | None,
    fields: Sequence[Field | str],
    progress: Progress,
    *,
    everything: bool = False,
    all_levels: bool = False,
) -> Regions:
    """With ``all_levels``, regions may contain others until the caller has chosen :meth:`Regions.one_level`."""
    wanted = [*fields] if id_field is None else [id_field, *fields]
    table = read_table(
        inputs, log, layer, wanted, geometry=Geometry.WKB, everything=everything, progress=part(progress, 0, 0.4)
    )
    regions = as_regions(table, id_field, part(progress, 0.4, 1))
    return regions if all_levels else regions.one_level()


def as_regions(table: Table, id_field: Field | str | None, progress: Progress) -> Regions:
    table, clean = polygons(table, progress)
    has_ids = id_field is not None and table.has(id_field)
    if id_field is not None and has_ids:
        table, clean = joined_by_id(table, clean, id_field, waiting(progress, 1))
    ids = table.ids(id_field)
    order = np.argsort(numbered(ids)[0]) if has_ids else np.lexsort(Mosaic(clean).bounds.T)
    table, drawn = table.take(order), Mosaic(clean[order])
    if table.crs.isValid():
        table.mention(swapped(drawn.bounds[:, :2]), swap_in_words(table.crs), "if so, run “Swap X and Y coordinates”")
    frame = Frame.around(table.log, table.label, table.crs, drawn.shapes.xy)
    return Regions(table, ids[order], has_ids, frame, Mosaic(in_km(table, drawn.shapes, frame)), drawn)


def read_land(inputs: Inputs, log: Log, layer: Layer, frame: Frame, progress: Progress) -> BaseGeometry:
    """The union of a layer's polygons, which may overlap, in kilometres."""
    table = read_table(inputs, log, layer, geometry=Geometry.WKB, progress=part(progress, 0, 0.4))
    table, clean = polygons(table, part(progress, 0.4, 1))
    order = np.lexsort(Mosaic(clean).bounds.T)
    return Mosaic(in_km(table.take(order), Shapes.of(clean[order]), frame)).land
