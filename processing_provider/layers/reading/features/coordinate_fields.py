"""Points from the coordinate columns of a table that has no geometry."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from .....algorithms import InputError
from .....algorithms.errors import examples
from .....algorithms.geometry.shapes import points_wkb
from .....algorithms.numerics.arrays import Floats
from ...frame import like_degrees
from ...projection import LONLAT
from ...table import Table

# The whole name, or one word of it.
_LONGITUDE = re.compile(r"(?:intpt|decimal|geo)?(?:lon|long|lng|longitud(?:e|ine)?)|laengengrad|[経经經]度|경도")
_LATITUDE = re.compile(r"(?:intpt|decimal|geo)?(?:lat|latitud(?:e|ine)?)|breitengrad|[緯纬]度|위도")
_X, _Y = re.compile(r"x|easting|xcoord"), re.compile(r"y|northing|ycoord")
USUAL_NAMES = ("lon", "long", "lng", "longitude", "lat", "latitude")


def coordinate_fields(label: str, names: Sequence[str]) -> list[str]:
    """The fields of longitude and latitude, else of x and y; none if there is no such pair."""
    for patterns in ((_LONGITUDE, _LATITUDE), (_X, _Y)):
        found = [_named(pattern, names) for pattern in patterns]
        if all(found) and sum(map(len, found)) > 2:
            raise InputError(
                f"{label}: the coordinates could be in any of {examples([*found[0], *found[1]], 8)}. "
                "Make the points with “Create points layer from table”."
            )
        if all(found):
            return [axis[0] for axis in found]
    return []


def _named(pattern: re.Pattern[str], names: Sequence[str]) -> list[str]:
    plain = {name: unicodedata.normalize("NFC", name).casefold().replace("ä", "ae") for name in names}
    whole = [name for name in names if pattern.fullmatch(plain[name])]
    return whole or [name for name in names if any(map(pattern.fullmatch, re.findall(r"[^\W\d_]+", plain[name])))]


def with_points(table: Table, fields: Sequence[str], *, as_wkb: bool) -> Table:
    """The table as a point layer. Longitude and latitude are in WGS 84; x and y too, if they look like degrees."""
    xy = np.column_stack([_coordinate(table, name) for name in fields])
    placed = np.isfinite(xy).all(axis=1)
    said, crs = f"{table.label}: the points are made from “{fields[0]}” and “{fields[1]}”", LONLAT
    if _named(_LONGITUDE, fields):
        table.log.tell(f"{said}, as longitude and latitude in WGS 84.")
    elif table.crs.isValid():
        table.log.tell(f"{said}, in the CRS of the file beside the table.")
        crs = table.crs
    elif like_degrees(xy[placed]):
        table.log.warn(f"{said}, which look like degrees and are taken as longitude and latitude in WGS 84.")
    else:
        table.log.tell(f"{said}.")
        crs = ""
    table = replace(table, crs=QgsCoordinateReferenceSystem(crs), wkb_type=QgsWkbTypes.Type.Point, wkb=None, xy=xy)
    if as_wkb:
        shapes = (wkb if known else None for wkb, known in zip(points_wkb(xy), placed))
        return replace(table, wkb=np.fromiter(shapes, object), xy=None)
    return table


def _coordinate(table: Table, name: str) -> Floats:
    """8.905 could be eight thousand in any other column."""
    column = pd.Series(table.columns[name]).replace("", None) if table.columns[name].dtype == object else None
    if column is not None:
        values = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce").to_numpy(float)
        if (np.isnan(values) == column.isna()).all():
            return values
    return table.literal_numbers(name)
