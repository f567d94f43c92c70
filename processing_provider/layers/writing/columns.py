"""Results by sector, as the columns of one table."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np


def each(sectors: Collection[str], results: Mapping[str, object], attribute: str) -> np.ndarray:
    """An attribute of each sector's result, NaN where there is none."""
    return np.array([getattr(results.get(name), attribute, np.nan) for name in sectors], dtype=float)


def stacked(by_sector: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each sector's columns one below the other, behind a field ``sector``."""
    tables = list(by_sector.values())
    sizes = [len(next(iter(table.values()))) for table in tables]
    sector = np.repeat(np.array(list(by_sector), dtype=object), sizes)
    return {"sector": sector, **{name: _joined([table[name] for table in tables]) for name in tables[0]}}


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return (np.ma.concatenate if any(map(np.ma.isMaskedArray, parts)) else np.concatenate)(parts)


def titled(columns: Mapping[str, Any], titles: Mapping[str, str] | None) -> dict[str, Any]:
    """The columns, and if there are titles, ``sector_name``; in a table of pairs also ``neighbour_name``."""
    coded = [field for field in ("sector", "neighbour") if field in columns]
    if titles is None:
        return dict(columns)
    return {
        **columns,
        **{f"{field}_name": np.array([titles[code] for code in columns[field]], object) for field in coded},
    }
