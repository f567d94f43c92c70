"""The fields of an output, named so that no format loses one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsField, QgsFields
from qgis.PyQt.QtCore import QMetaType, QVariant

from ....algorithms import InputError
from ...framework.log import Log
from ..codes import defused
from ..table import Table

if Qgis.QGIS_VERSION_INT >= 33800:
    _TEXT, _REAL, _WHOLE = QMetaType.Type.QString, QMetaType.Type.Double, QMetaType.Type.LongLong
else:
    _TEXT, _REAL, _WHOLE = QVariant.String, QVariant.Double, QVariant.LongLong

_SHAPEFILE_BYTES = 10
_MOST_FIELDS = {".gpkg": 1997, ".shp": 255, ".dbf": 255, ".xlsx": 2000}


def values_of(column: np.ndarray) -> list[Any]:
    """Python values, with None for NULL. QGIS silently drops a feature that holds a numpy scalar."""
    if column.dtype.kind == "f":
        return np.ma.masked_invalid(column).tolist()
    return (column.astype(int) if column.dtype == bool else column).tolist()


def schema(
    log: Log,
    title: str,
    results: Mapping[str, np.ndarray],
    copied: Table | None,
    suffix: str,
    *,
    is_added: bool = False,
) -> tuple[QgsFields, list[np.ndarray]]:
    """The copied fields and then the results, with their columns. Results keep their names where they can."""
    fields = [] if copied is None else [(QgsField(field), copied.columns[field.name()]) for field in copied.fields]
    inherited = len(fields)
    for name, column in results.items():
        kind = {"f": _REAL, "i": _WHOLE, "u": _WHOLE, "b": _WHOLE}.get(column.dtype.kind, _TEXT)
        fields.append((QgsField(name, kind), column))

    suffix = "" if is_added else suffix
    if len(fields) > _MOST_FIELDS.get(suffix, len(fields)):
        raise InputError(
            f"{title}: {len(fields):,} fields do not fit in a {suffix} file. Choose fewer sectors, or another format."
        )
    most = _SHAPEFILE_BYTES if suffix in (".shp", ".dbf") else None
    taken = {"geom"} if suffix == ".gpkg" else set()
    renamed = []
    for position in [*range(inherited, len(fields)), *range(inherited)]:
        field, column = fields[position]
        # A GeoPackage takes a field named fid for its key, and drops the rows that do not fit.
        is_bad_key = field.name().casefold() == "fid" and not (position < inherited and _is_key(column))
        name = _free_name(field.name(), taken | {"fid"} if is_bad_key else taken, most)
        if name != field.name():
            renamed.append(f"“{field.name()}”{' of the input' * (position < inherited)} is “{name}”")
        taken.add(name.casefold())
        field.setName(defused(name) if suffix == ".csv" else name)
    if renamed:
        log.warn(f"{title}: field names must be unique{' and short' * bool(most)}, so {', '.join(renamed)}.")

    combined = QgsFields()
    for field, _ in fields:
        combined.append(field)
    return combined, [column for _, column in fields]


def _is_key(column: np.ndarray) -> bool:
    values = column.tolist()
    return all(type(value) is int and value > 0 for value in values) and len(set(values)) == len(values)


def _free_name(name: str, taken: set[str], most: int | None) -> str:
    def cut(ending: str) -> str:
        return (name if most is None else name.encode()[: most - len(ending)].decode(errors="ignore")) + ending

    candidate, number = cut(""), 1
    while candidate.casefold() in taken:
        number += 1
        candidate = cut(f"_{number}")
    return candidate
