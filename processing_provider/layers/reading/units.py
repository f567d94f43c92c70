"""A layer of points or polygons as units that each have a centre and an area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....algorithms import InputError, Progress
from ....algorithms.geometry.contiguity import default_tolerance, queen_pairs
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.neighbours import pairs_within, round_distance, typical_spacing
from ....algorithms.numerics.arrays import Floats, Ints, Texts
from ....algorithms.progress import part
from ...framework.declarations import Field, Layer
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..frame import Frame
from ..table import Table
from .features.stream import Geometry
from .piles import warn_of_piles
from .points import as_points
from .regions import as_regions
from .shapes_as_points import holds_regions, warn_of_other_shapes
from .table_reader import read_table


@dataclass(frozen=True, eq=False)
class Units:
    """In an order that does not depend on the layer's."""

    table: Table
    ids: Texts
    frame: Frame
    centres: Floats
    mosaic: Mosaic | None
    """None for points."""
    caveats: Sequence[str] = ()
    """What every result on them must add."""

    @property
    def canvas(self) -> Mosaic | Floats:
        """What a report draws them as."""
        return self.centres if self.mosaic is None else self.mosaic

    def areas(self, field: Field | str) -> Floats:
        """The field's areas if there is one, else the polygons' own, else the same for every point."""
        if self.table.has(field):
            return self.table.areas(field)
        if self.mosaic is not None:
            return self.mosaic.areas
        area = typical_spacing(self.centres, 4) ** 2
        if not area:
            raise InputError(f"{self.table.label}: all points are at one place. Use a layer that covers an area.")
        self.table.log.warn(
            f"{self.table.label}: points have no area, so the paper's regression takes each to stand for {area:.3g} "
            "km². That suits a regular grid; otherwise choose an area field."
        )
        return np.full(len(self.centres), area)

    def neighbours(self, within: float | None, progress: Progress) -> Ints:
        """The pairs within a distance. Without one, polygons that touch, or points within a typical eighth-nearest."""
        if within is None and self.mosaic is not None:
            return queen_pairs(self.mosaic, default_tolerance(self.mosaic), progress)
        if within is None:
            within = round_distance(self.centres, 8)
            self.table.log.tell(f"Points within {within:.3g} km of each other are neighbours.")
        return pairs_within(self.centres, within, progress)


def read_units(
    inputs: Inputs,
    log: Log,
    layer: Layer,
    id_field: Field | None,
    numbers: Sequence[Field | str],
    others: Sequence[Field | str],
    progress: Progress,
    *,
    everything: bool = False,
    centres_inside: bool = True,
    keep_unknown: bool = False,
) -> Units:
    """The features that have a geometry, and unless ``keep_unknown``, a number in each field of ``numbers``."""
    fields = [*numbers, *others, *([] if id_field is None else [id_field])]
    geometry = Geometry.WKB if everything else Geometry.XY
    table = read_table(
        inputs, log, layer, fields, geometry=geometry, everything=everything, progress=part(progress, 0, 0.4)
    )
    known = (replace(table, log=log.muted()) if keep_unknown else table).with_numbers(*numbers)
    table = table if keep_unknown else known
    if holds_regions(table):
        regions = as_regions(table, id_field, part(progress, 0.4, 0.8))
        regions = regions.one_level(np.isin(regions.table.rows, known.rows))
        centres = regions.mosaic.centres(part(progress, 0.8, 1), inside=centres_inside)
        return Units(regions.table, regions.ids, regions.frame, centres, regions.mosaic)
    warn_of_other_shapes(inputs, log, layer)
    points = as_points(table, remedy="Choose a layer of regions alone, or one of points or buildings.")
    values = [points.table.numbers(name) for field in numbers for name in table.names(field)]
    points = points.take(points.order(*values))
    return Units(points.table, points.table.ids(id_field), points.frame, points.xy, None, warn_of_piles(points))
