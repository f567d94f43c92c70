"""The borders that regions share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Ints, lengths, ranges
from ..progress import Progress, silent
from .contiguity import default_tolerance
from .mosaic import Mosaic

_PIECES = 16
"""To a typical region's width, where an edge is probed for the regions across it."""


@dataclass(frozen=True, eq=False)
class Borders:
    """One entry for each pair of regions with a common border, in ascending order.

    Attributes:
        pairs: The two regions, the lower first.
        length: Along the border.
        normal: The sum of its edges, each turned to face the second region. Unlike the length, this does not grow with
            the detail in which a winding border is drawn.
    """

    pairs: Ints
    length: Floats
    normal: Floats


def shared_borders(regions: Mosaic, progress: Progress = silent) -> Borders:
    """Neighbours need not share vertices, and may overlap a little or have a hairline gap between them."""
    edges = regions.edges
    start, end = edges.ends
    normal = (end - start)[:, ::-1] * [1, -1]
    loose = np.flatnonzero((edges.across < 0) & normal.any(axis=1))

    counts = np.clip(np.ceil(lengths(normal[loose]) * _PIECES / regions.typical_width), 1, 200).astype(np.int64)
    edge, count = np.repeat(loose, counts), np.repeat(counts, counts)[:, None]
    along = (ranges(np.zeros_like(counts), counts)[:, None] + 0.5) / count
    outwards = normal[edge] / lengths(normal[edge])[:, None] * 1.01 * default_tolerance(regions)
    found = regions.locate(start[edge] + along * (end - start)[edge] + outwards, progress, borders=False)

    owner, across = np.append(edges.owner, edges.owner[edge]), np.append(edges.across, found)
    shared = (across >= 0) & (across != owner)
    # Every border is met from both sides.
    owner, across, normal = owner[shared], across[shared], np.vstack([normal, normal[edge] / count])[shared] / 2
    normal[owner > across] *= -1
    codes = np.minimum(owner, across).astype(np.int64) * len(regions) + np.maximum(owner, across)
    codes, pair = np.unique(codes, return_inverse=True)
    length, *sums = (np.bincount(pair, values, len(codes)) for values in (lengths(normal), *normal.T))
    return Borders(np.column_stack(np.divmod(codes, len(regions))), length, np.column_stack(sums))
