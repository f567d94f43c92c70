"""The distance-based measures' results as columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...algorithms import Progress
from ...algorithms.distance import Core, Curve, FirmIndex
from ...algorithms.geometry.shapes import Shapes
from ...algorithms.numerics.arrays import Ints
from ...algorithms.progress import steps
from ...algorithms.significance import benjamini_hochberg
from ..framework.common_parameters import SECTOR_FIELD
from ..layers.table import Table
from ..layers.writing.columns import each, stacked, titled
from .population_reader import Population


def curve_columns(curves: Mapping[str, Curve], value: str, unit: str) -> dict[str, np.ndarray]:
    fields = {
        "distance": "distances",
        value: "values",
        "local_lo": "local_low",
        "local_hi": "local_high",
        "global_lo": "global_low",
        "global_hi": "global_high",
    }
    rows = {
        name: {
            **{field: getattr(curve, attribute) for field, attribute in fields.items()},
            "unit": _repeated(unit, len(curve.distances)),
        }
        for name, curve in curves.items()
    }
    return stacked(rows or {"": {**{field: np.empty(0) for field in fields}, "unit": _repeated(unit, 0)}})


def _repeated(unit: str, rows: int) -> np.ndarray:
    """The released fields have km in their names, so every table with distances says what they are in."""
    return np.full(rows, unit, dtype=object)


def curve_summary(sectors: Mapping[str, Ints], curves: Mapping[str, Curve], unit: str) -> dict[str, Any]:
    found = [curves.get(name) for name in sectors]
    effects = {name: curve.effect for name, curve in curves.items()}
    spans = [curve.spans if curve else [] for curve in found]
    return {
        "sector": list(sectors),
        "count": [len(rows) for rows in sectors.values()],
        **{name: each(sectors, curves, name) for name in ("gamma", "psi", "p_value")},
        "p_adjusted": benjamini_hochberg(each(sectors, curves, "p_value")),
        "class": [curve.verdict if curve else None for curve in found],
        "from_km": np.array([span[0][0] if span else np.nan for span in spans]),
        "to_km": np.array([span[-1][1] if span else np.nan for span in spans]),
        "distances": [", ".join(f"{low:.4g}–{high:.4g}" for low, high in span) or None for span in spans],
        "ratio": each(sectors, effects, "ratio"),
        "within_km": each(sectors, effects, "within"),
        "half_km": each(sectors, effects, "half"),
        "bandwidth": np.array([(curve and curve.bandwidth) or np.nan for curve in found]),
        "unit": _repeated(unit, len(sectors)),
    }


def point_rows(
    population: Population, values: Mapping[str, Mapping[str, np.ndarray]]
) -> tuple[Table, dict[str, np.ndarray]]:
    """The input's rows in the sectors asked for, with their values; NULL in a sector that has none."""
    columns = {
        name: np.ma.masked_all(len(population.xy), column.dtype)
        for name, column in next(iter(values.values()), {}).items()
    }
    sector = np.full(len(population.xy), None)
    for name, rows in population.sectors.items():
        sector[rows] = name
        for field, column in values.get(name, {}).items():
            columns[field][rows] = column
    rows, table = np.concatenate(list(population.sectors.values())), population.sites.points.table
    # An input field that is the result's own would only come back twice.
    table = table.dropping([name for name in table.names(SECTOR_FIELD) if name == "sector"])
    columns = {"sector": sector[rows], **{name: column[rows] for name, column in columns.items()}}
    return table.take(rows), titled(columns, population.titles)


def firm_summary(
    sectors: Mapping[str, Ints],
    results: Mapping[str, FirmIndex],
    cores: Mapping[str, list[Core]],
    suited_floor: float,
    at_suited_floor: Mapping[str, FirmIndex],
    unit: str,
) -> dict[str, Any]:
    """``at_suited_floor`` is empty if the floor that was used suits the area."""
    return {
        "sector": list(sectors),
        "count": [len(rows) for rows in sectors.values()],
        **{name: each(sectors, results, name) for name in ("theta", "theta_conc", "theta_disp", "p_value")},
        "p_adjusted": benjamini_hochberg(each(sectors, results, "p_value")),
        **{name: each(sectors, results, name) for name in ("ks_p", "mw_p")},
        "core_share": np.array([results[name].core.mean() if name in results else np.nan for name in sectors]),
        "cores": [len(cores.get(name, ())) for name in sectors],
        "suited_km": np.full(len(sectors), suited_floor if at_suited_floor else np.nan),
        "theta_suited": each(sectors, at_suited_floor, "theta"),
        "unit": _repeated(unit, len(sectors)),
    }


def core_rows(
    population: Population, results: Mapping[str, FirmIndex], cores: Mapping[str, list[Core]], progress: Progress
) -> tuple[dict[str, np.ndarray], list[bytes]]:
    rows = {
        name: {
            "core": np.arange(len(found)) + 1,
            "count": np.array([len(core.members) for core in found], dtype=int),
            "share": np.array([len(core.members) / len(population.sectors[name]) for core in found]),
            "span_km": np.array([core.span for core in found]),
            "mean_d": np.array([results[name].d[results[name].core][core.members].mean() for core in found]),
            "unit": _repeated(population.unit, len(found)),
        }
        for name, found in (cores or {"": []}).items()
    }
    shapes = Shapes.of(core.outline for found in cores.values() for core in found)
    if len(shapes):
        shapes = shapes.moved(population.sites.points.frame.from_km(shapes.xy))
    return titled(stacked(rows), population.titles), [
        shapes.polygon_wkb(number) for number in steps(range(len(shapes)), progress)
    ]
