"""Making each region count once: one row for each id, and no region that is made up of others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from qgis.core import QgsGeometry, QgsWkbTypes

from ....algorithms import Progress
from ....algorithms.errors import counted, examples
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.overlaps import INSIDE, nested_pairs
from ....algorithms.numerics.arrays import Bools, Floats, Ints, Texts, groups
from ....algorithms.progress import steps
from ...framework.declarations import Field
from ..table import Parts, Table
from ..wkb import geometry_of

_SAME = 0.98
_MOSTLY = 0.4


def joined_by_id(table: Table, polygons: Texts, id_field: Field | str, progress: Progress) -> tuple[Table, Texts]:
    """The rows of one id as one region, with the attributes of its largest part."""
    ids = table.codes(id_field)
    positions, distinct = pd.factorize(ids)
    if len(distinct) == (positions >= 0).sum() or table.wkb is None:
        return table, polygons
    polygons, drawn, owner = polygons.copy(), table.wkb.copy(), table.rows.copy()
    columns, several = {name: column.copy() for name, column in table.columns.items()}, []
    for rows in steps([rows for rows in groups(positions) if len(rows) > 1], progress):
        shapes = {row: geometry_of(polygons[row]) for row in rows.tolist()}
        largest, *others = sorted(shapes, key=lambda row: (-shapes[row].area(), polygons[row]))
        whole = QgsGeometry.unaryUnion(list(shapes.values()))
        if sum(shape.area() for shape in shapes.values()) - whole.area() > shapes[others[-1]].area() / 2:
            table.refuse(
                ids == ids[largest],
                f"with the duplicate id {ids[largest]} in “{table.name(id_field)}”, and polygons that overlap",
                "Keep one row for each region: if they are several years, filter the layer to one.",
            )
        polygons[largest] = drawn[largest] = bytes(whole.asWkb())
        owner[rows] = table.rows[largest]
        for column in columns.values():
            filled = (column[row] for row in (largest, *others) if column[row] not in (None, "", 0))
            column[largest] = next((value for value in filled if value == value), column[largest])
        several.append(ids[largest])
    table.log.warn(
        f"{table.label}: the rows of one id are one region, with its largest part's attributes, for "
        f"{counted(len(several), 'id')} ({examples(several)}). If they are different places, choose another id field."
    )
    kind, parts = QgsWkbTypes.multiType(table.wkb_type), Parts(table, owner, ids)
    merged = replace(table, columns=columns, wkb=drawn, wkb_type=kind, parts=parts)
    return merged.take(owner == table.rows), polygons[owner == table.rows]


def other_levels(table: Table, mosaic: Mosaic, ids: Texts | None, in_use: Bools, progress: Progress) -> Bools:
    """Which regions to leave out, so that the finest level that is in use remains.

    Nesting that this does not resolve is an error, or a warning where an enclave may only lack its hole.
    """
    pairs, shared = nested_pairs(mosaic, progress)
    (outer, inner), everyone = pairs.T, np.arange(len(table))
    coincide = shared >= _SAME * np.maximum(mosaic.areas[outer], mosaic.areas[inner])
    # A city can be a state and a county at once, under codes such as DE3 and DE300.
    is_parent, is_child = (
        np.array([ids is not None and ids[second].startswith(ids[first]) for first, second in side.tolist()], bool)
        for side in (pairs, pairs[:, ::-1])
    )
    holds = np.where(coincide, is_parent, mosaic.areas[outer] > mosaic.areas[inner])
    holds |= coincide & (in_use[outer] != in_use[inner])
    divided = np.isin(everyone, outer[holds & in_use[inner]])
    idle = ~in_use & np.isin(everyone, inner[holds & (in_use & ~divided)[outer]])
    idle &= np.isin(everyone, inner[_filled(mosaic, pairs[holds], shared[holds])[outer] >= _MOSTLY])
    holds &= ~idle[outer] & ~idle[inner]
    filled = _filled(mosaic, pairs[holds], shared[holds])
    whole = (filled >= INSIDE) | ((filled >= _MOSTLY) & ~in_use)

    def named(rows: Bools) -> str:
        return "" if ids is None else f" ({examples(ids[rows])})"

    kept, remedy = ~whole & ~idle, "Filter the layer to one level of regions, and to one year."
    twins = np.isin(everyone, outer[coincide & ~is_parent & ~is_child & kept[outer] & kept[inner]])
    table.refuse(twins, f"with the same polygon as another{named(twins)}", remedy)
    mostly, partly = kept & (filled >= _MOSTLY), kept & (filled > 0)
    table.refuse(mostly, f"containing other regions{named(mostly)}, which would be counted twice", remedy)
    table.mention(partly, f"containing another region{named(partly)}", "if the counts include it, it is counted twice")
    table.mention(whole, f"made up of smaller regions that it contains{named(whole)}", "left out, so as to count once")
    table.mention(idle, f"with no data, inside a larger region that has{named(idle)}", "left out")
    return ~kept


def _filled(mosaic: Mosaic, pairs: Ints, shared: Floats) -> Floats:
    """The share of each region that the smallest regions inside it cover."""
    finest = ~np.isin(pairs[:, 1], pairs[:, 0]) | (shared >= _SAME * mosaic.areas[pairs[:, 0]])
    return np.bincount(pairs[finest, 0], shared[finest], len(mosaic)) / mosaic.areas
