"""The fast way to read a GeoPackage: whole columns through GDAL, not a feature at a time."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from qgis.core import QgsWkbTypes

from .....algorithms import Progress
from .....algorithms.numerics.arrays import Bools, Floats, Ints, Texts
from .....ui.addresses import address_parts
from ....framework.declarations import Layer
from ....framework.inputs import Inputs
from ....framework.log import Log
from ...wkb import PLAIN_POINT, geometry_of

_SHORTEST_LINE = 41  # Bytes of WKB.
_MOST_FIELDS = 125
"""With the id and the geometry, all that an SQLite function takes. Given more, GDAL 3.6 tries again for ever."""


class Geometry(Enum):
    """How much of the geometry to read."""

    NONE = auto()
    XY = auto()
    """Coordinates are enough if the layer holds plain points."""
    WKB = auto()


class Rows(NamedTuple):
    fids: Ints
    columns: dict[str, np.ndarray]
    wkb: Texts | None
    xy: Floats | None


def read_stream(
    inputs: Inputs, log: Log, parameter: Layer, names: list[str], geometry: Geometry, progress: Progress
) -> Rows | None:
    """None unless the file holds exactly the features that the user sees."""
    from osgeo import ogr

    layer = inputs.layer(parameter.name)
    if not (hasattr(ogr.Layer, "GetArrowStreamAsNumPy") and parameter.is_whole_file(inputs, ("GPKG",))):
        return None
    if layer.subsetString() or "geometrytype=" in layer.source() or len(names) > _MOST_FIELDS:
        return None
    address = address_parts("ogr", layer.source())
    package = ogr.Open(address["path"])
    source = package and package.GetLayer(address.get("layerName") or int(address.get("layerId") or 0))
    # Booleans are left to QGIS since GDAL misreads them up to 3.8.2, and JSON since QGIS parses it.
    plain = (ogr.OFSTNone, ogr.OFSTInt16, ogr.OFSTFloat32)
    kinds = {field.name: field.type for field in (source.schema if source else ()) if field.GetSubType() in plain}
    readable = (ogr.OFTInteger, ogr.OFTInteger64, ogr.OFTReal, ogr.OFTString)
    if not source or any(kinds.get(name) not in readable for name in names):
        return None
    unused = [field.name for field in source.schema if field.name not in names]
    source.SetIgnoredFields([*unused, *["OGR_GEOMETRY"] * (geometry is Geometry.NONE)])
    as_points = geometry is Geometry.XY and layer.wkbType() == QgsWkbTypes.Type.Point

    expected, fids = layer.featureCount(), []
    shapes: list[np.ndarray] = []
    columns: dict[str, list[np.ndarray]] = {name: [] for name in names}
    # Batches are views that the next one overwrites, so everything is copied.
    for batch in source.GetArrowStreamAsNumPy():
        fids.append(np.array(batch[source.GetFIDColumn() or "OGC_FID"]))
        if sum(map(len, fids)) > expected or not len(fids[-1]):
            return None  # At a damaged page, GDAL 3.6 starts again for ever.
        for name, pieces in columns.items():
            pieces.append(_texts(batch[name]) if kinds[name] == ogr.OFTString else _numbers(batch[name]))
        if geometry is not Geometry.NONE:
            raw = np.ma.getdata(batch[source.GetGeometryColumn()])
            missing = np.ma.getmaskarray(batch[source.GetGeometryColumn()])
            if (piece := _xy(raw, missing) if as_points else _wkb(raw, missing)) is None:
                return None
            shapes.append(piece)
        log.check_cancelled()
        progress(min(sum(map(len, fids)) / max(expected, 1), 1))
    if not fids or sum(map(len, fids)) != expected:
        return None
    joined = np.concatenate(shapes) if shapes else None
    wkb, xy = (None, joined) if as_points else (joined, None)
    return Rows(np.concatenate(fids), {name: np.concatenate(pieces) for name, pieces in columns.items()}, wkb, xy)


def _numbers(column: np.ndarray) -> np.ndarray:
    missing = np.ma.getmaskarray(column)
    if column.dtype.kind == "f":
        return np.where(missing, np.nan, np.ma.getdata(column).astype(float))
    if not missing.any():
        return np.array(column, np.int64)
    # Floats would round a long code.
    return np.where(missing, None, np.ma.getdata(column).astype(object))  # type: ignore[call-overload]


def _texts(column: np.ndarray) -> Texts:
    values = np.ma.getdata(column)
    if values.dtype.kind == "S" and values.itemsize <= 8:
        positions, numbers = pd.factorize(values.astype("S8").view(np.uint64))
        distinct = numbers.view("S8")
    else:
        positions, distinct = pd.factorize(values.astype(object))
    texts = [text.decode(errors="replace") if isinstance(text, bytes) else text for text in distinct.tolist()]
    return np.array([*texts, None], dtype=object)[np.where(np.ma.getmaskarray(column), -1, positions)]


def _wkb(raw: np.ndarray, missing: Bools) -> Texts:
    shapes = (None if absent or wkb is None else bytes(wkb) for wkb, absent in zip(raw, missing))
    return np.fromiter(
        (wkb if wkb and (len(wkb) >= _SHORTEST_LINE or not geometry_of(wkb).isEmpty()) else None for wkb in shapes),
        object,
    )


def _xy(raw: np.ndarray, missing: Bools) -> Floats | None:
    """None if some geometry is not a plain point after all."""
    try:
        points = np.frombuffer(b"".join(raw[~missing]), PLAIN_POINT)
    except (TypeError, ValueError):
        return None
    if len(points) != (~missing).sum() or not ((points["order"] == 1) & (points["kind"] == 1)).all():
        return None
    xy = np.full((len(raw), 2), np.nan)
    xy[~missing] = points["xy"]
    return xy
