"""A polygon layer as regions."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ....algorithms import InputError, Progress
from ....algorithms.errors import examples
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Floats, Ints, Texts
from ....algorithms.progress import part
from ...framework.declarations import Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..codes import match, numbered
from ..frame import Frame
from ..table import Table
from .geometries import in_km, polygons
from .stream import Geometry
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

    def areas(self, field: Field) -> Floats:
        """The field's areas if it was given, else the polygons'."""
        return self.table.areas(field) if self.table.has(field) else self.mosaic.areas

    def find(self, table: Table, field: Field | str) -> tuple[Table, Ints]:
        """The rows of another table whose code is a region's id, and the region of each."""
        codes = table.codes(field)
        regions = match(codes, self.ids)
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
    frame: Frame | None = None,
) -> Regions:
    wanted = [*fields] if id_field is None else [id_field, *fields]
    table = read_table(
        inputs, log, layer, wanted, geometry=Geometry.WKB, everything=everything, progress=part(progress, 0, 0.4)
    )
    return as_regions(table, id_field, part(progress, 0.4, 1), frame)


def as_regions(table: Table, id_field: Field | str | None, progress: Progress, frame: Frame | None = None) -> Regions:
    table, clean = polygons(table, progress)
    ids = table.ids(id_field)
    has_ids = id_field is not None and table.has(id_field)
    order = np.argsort(numbered(ids)[0]) if has_ids else np.lexsort(Mosaic(clean).bounds.T)
    table, drawn = table.take(order), Shapes.of(clean[order])
    frame = frame or Frame.around(table.log, table.label, table.crs, drawn.xy)
    return Regions(table, ids[order], has_ids, frame, Mosaic(in_km(table, drawn, frame)), Mosaic(drawn))
