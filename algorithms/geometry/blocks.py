"""Dividing a map into compact blocks, whose errors are nearly independent of each other's."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Ints


def compact_blocks(centres: Floats, most: int = 100) -> Ints:
    """Each unit's block: of equal size, and on a small map fewer than ``most``, by cutting across the longer side."""
    block = np.empty(len(centres), dtype=np.int64)

    def cut(members: Ints, first: int, count: int) -> None:
        if count == 1:
            block[members] = first
            return
        along = centres[members, np.ptp(centres[members], axis=0).argmax()]
        members, half = members[np.argsort(along, kind="stable")], count // 2
        cut(members[: len(members) * half // count], first, half)
        cut(members[len(members) * half // count :], first + half, count - half)

    cut(np.arange(len(centres)), 0, int(np.clip(len(centres) // 25, 15, most)))
    return block
