"""The type of a field, and its values in a form that the output's format can hold."""

from __future__ import annotations

import json
from numbers import Integral, Real
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsField, QgsFieldConstraints
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

if Qgis.QGIS_VERSION_INT >= 33800:
    _TEXT, _REAL, _WHOLE = QMetaType.Type.QString, QMetaType.Type.Double, QMetaType.Type.LongLong
    _BINARY, _LISTS = QMetaType.Type.QByteArray, (QMetaType.Type.QVariantList, QMetaType.Type.QStringList)
    _DATE, _TIME, _MOMENT = QMetaType.Type.QDate, QMetaType.Type.QTime, QMetaType.Type.QDateTime
    _OTHER_WHOLES = (QMetaType.Type.Bool, QMetaType.Type.Int, QMetaType.Type.UInt, QMetaType.Type.ULongLong)
else:
    _TEXT, _REAL, _WHOLE = QVariant.String, QVariant.Double, QVariant.LongLong
    _BINARY, _LISTS = QVariant.ByteArray, (QVariant.List, QVariant.StringList)
    _DATE, _TIME, _MOMENT = QVariant.Date, QVariant.Time, QVariant.DateTime
    _OTHER_WHOLES = (QVariant.Bool, QVariant.Int, QVariant.UInt, QVariant.ULongLong)

_PLAIN = (_TEXT, _REAL, _WHOLE, *_OTHER_WHOLES)
_CALENDAR = (_DATE, _TIME, _MOMENT)
_ALSO_HELD = {
    "memory": (*_CALENDAR, _BINARY, *_LISTS),
    ".sqlite": (*_CALENDAR, _BINARY, *_LISTS),
    ".gpkg": (_DATE, _MOMENT, _BINARY),
    ".fgb": (_DATE, _MOMENT, _BINARY),
    ".geojson": (*_CALENDAR, *_LISTS),
    ".kml": (),
}


def result_field(name: str, column: np.ndarray, form: str) -> tuple[QgsField, np.ndarray]:
    """Whole numbers stay whole where some are NULL, which is a masked value or None."""
    if column.dtype == object and (kinds := set(map(type, column.tolist())) - {type(None)}):
        missing = np.ma.getmaskarray(column) | np.equal(np.ma.getdata(column), np.array(None))
        if all(issubclass(kind, (Real, np.bool_)) for kind in kinds):
            is_whole = all(issubclass(kind, (Integral, np.bool_)) for kind in kinds)
            column = np.ma.array(np.where(missing, 0, column).astype(np.int64 if is_whole else float), mask=missing)
    if column.dtype.kind in "iub":
        # In a Shapefile, a field of more than 18 digits is read as a real number.
        return QgsField(name, _WHOLE, len=18 if form == ".shp" else 0), column
    return QgsField(name, _REAL if column.dtype.kind == "f" else _TEXT), column


def copied_field(field: QgsField, column: np.ndarray, form: str) -> tuple[QgsField, np.ndarray]:
    """As it is, or as text if the format lacks its type. ``form`` is a file's suffix, or a provider's name."""
    if field.type() in (*_PLAIN, *_ALSO_HELD.get(form, _CALENDAR)):
        copy = QgsField(field)
        copy.setConstraints(QgsFieldConstraints())  # A row may be copied several times.
        return copy, column
    return QgsField(field.name(), _TEXT), np.array([_text(value) for value in column.tolist()], dtype=object)


def _text(value: Any) -> str | None:
    """JSON for objects and lists, ISO 8601 for dates and times, and hexadecimal for bytes."""
    if isinstance(value, QByteArray):
        value = None if value.isNull() else bytes(value)
    if isinstance(value, (QDate, QTime, QDateTime)):
        has_fraction = not isinstance(value, QDate) and value.toString("zzz") != "000"
        return value.toString(Qt.DateFormat.ISODateWithMs if has_fraction else Qt.DateFormat.ISODate) or None
    if isinstance(value, bytes):
        return value.hex().upper()
    if isinstance(value, (dict, list, bool)):
        return json.dumps(value, ensure_ascii=False, default=_text)
    if value is None or isinstance(value, QVariant):
        return None
    return value.asWkt() if hasattr(value, "asWkt") else str(value)
