"""Results by sector, as the columns of one table."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np


def each(sectors: Collection[str], results: Mapping[str, object], attribute: str) -> np.ndarray:
    """An attribute of each sector's result, NaN where there is none."""
    return np.array([getattr(results.get(name), attribute, np.nan) for name in sectors], dtype=float)


def stacked(by_sector: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each sector's columns one below the other, behind a field ``sector``."""
    tables = list(by_sector.values())
    sizes = [len(next(iter(table.values()))) for table in tables]
    sector = np.repeat(np.array(list(by_sector), dtype=object), sizes)
    return {"sector": sector, **{name: np.concatenate([table[name] for table in tables]) for name in tables[0]}}
