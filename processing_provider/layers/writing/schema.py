"""The fields of an output, named so that no format loses one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsFields

from ....algorithms import InputError
from ....algorithms.errors import examples
from ...framework.log import Log
from ..codes import defused, free_name
from ..table import Table
from .field_types import copied_field, result_field

_NAME_BYTES = {".shp": 10, ".dbf": 10, ".tab": 31, "postgres": 63}
_TEXT_BYTES = {".shp": 254, ".dbf": 254, ".tab": 254}
MOST_FIELDS = {".gpkg": 1997, ".sqlite": 1997, ".shp": 255, ".dbf": 255, ".xlsx": 2000, "postgres": 1598}


def require_room(title: str, form: str, fields: int, remedy: str) -> None:
    """Refuse more fields than a format holds. ``form`` is a file's suffix, or a provider's name."""
    if fields > MOST_FIELDS.get(form, fields):
        container = f"{form} file" if form.startswith(".") else "database table"
        raise InputError(
            f"{title}: {fields:,} fields do not fit in a {container}, which holds {MOST_FIELDS[form]:,}. {remedy}, or "
            "choose a format without that limit, such as GeoJSON or FlatGeobuf."
        )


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
    form: str,
    *,
    is_added: bool = False,
) -> tuple[QgsFields, list[np.ndarray]]:
    """The copied fields and then the results, with their columns. Results keep their names where they can.

    ``form`` is a file's suffix, or a provider's name. Rows that are added to a layer take that layer's names later.
    """
    fields = [] if copied is None else [copied_field(each, copied.columns[each.name()], form) for each in copied.fields]
    inherited = len(fields)
    fields += [result_field(name, column, form) for name, column in results.items()]

    suffix = "" if is_added else form
    require_room(title, suffix, len(fields), "Choose fewer sectors")
    most = _NAME_BYTES.get(suffix)
    taken = {"geom"} if suffix in (".gpkg", "postgres") else set()
    renamed = []
    for position in [*range(inherited, len(fields)), *range(inherited)]:
        field, column = fields[position]
        # A GeoPackage takes a field named fid for its key, and drops the rows that do not fit.
        is_bad_key = field.name().casefold() == "fid" and not (position < inherited and _is_key(column))
        name = free_name(_allowed(field.name(), suffix), taken | {"fid"} if is_bad_key else taken, most)
        if name != field.name():
            renamed.append(f"“{field.name()}”{' of the input' * (position < inherited)} is “{name}”")
        taken.add(name.casefold())
        field.setName(defused(name) if suffix == ".csv" else name)
    if renamed:
        rule = ", short and plain" if suffix == ".tab" else " and short" * bool(most)
        log.warn(f"{title}: field names must be unique{rule}, so {', '.join(renamed)}.")
    if form in _TEXT_BYTES:
        _warn_of_long_texts(log, title, {field.name(): column for field, column in fields}, form)

    combined = QgsFields()
    for field, _ in fields:
        combined.append(field)
    return combined, [column for _, column in fields]


def _allowed(name: str, suffix: str) -> str:
    """GDAL would change these names itself, and give MapInfo's 3121 and 4121 the same one."""
    if suffix == ".tab":
        letters = "".join(each for each in unicodedata.normalize("NFD", name) if not unicodedata.combining(each))
        return re.sub(r"\W|^(?=\d)", "_", letters, flags=re.ASCII)
    return name.replace(":", "_") if suffix in (".shp", ".dbf") else name


def _warn_of_long_texts(log: Log, title: str, columns: Mapping[str, np.ndarray], form: str) -> None:
    most = _TEXT_BYTES[form]
    too_long = [
        f"“{name}”"
        for name, column in columns.items()
        if column.dtype.kind in "OU"
        and any(isinstance(text, str) and len(text.encode(errors="replace")) > most for text in column.tolist())
    ]
    if too_long:
        log.warn(
            f"{title}: some texts in {examples(too_long)} were cut short, since a {form} file holds {most} Latin "
            "letters in a field, and fewer of other scripts. A GeoPackage keeps them whole."
        )


def _is_key(column: np.ndarray) -> bool:
    values = column.tolist()
    return all(type(value) is int and value > 0 for value in values) and len(set(values)) == len(values)
