"""Files that are damaged part of the way through. QGIS just ends the layer there, as if it had no more rows."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsProject, QgsVectorLayer

from ....algorithms import InputError
from ....ui.files import SHAPE_HEADER, bytes_at, dbase_sizes
from ...framework.staging.driver_errors import logged_errors
from ...framework.staging.formats import parts_of
from ...framework.staging.input_places import places_behind
from ...framework.storage import Place

# GDAL gives most errors one number, also those about a single odd geometry, which the readers handle.
_OF_THE_FILE = re.compile(
    r"fread|fseek|I/O|past end|parsing|malformed|unterminated|unexpected end"
    r"|nEntitySize = 8\b"  # A blank entry in a Shapefile's index.
    r"|reading Record|ReadFromFile|Invalid Block Type|Invalid object ID|likely corrupt",  # MapInfo's formats.
    re.IGNORECASE,
)


@contextmanager
def noticing_damage(label: str) -> Iterator[None]:
    """Refuse a layer if GDAL could not read on in its file during this block."""
    with logged_errors() as errors:
        try:
            yield
        except RuntimeError as error:  # Whether GDAL raises is a global setting, which QGIS versions differ in.
            if not _OF_THE_FILE.search(str(error)):
                raise
            errors.append(str(error))
    for cause in filter(_OF_THE_FILE.search, errors):
        raise _damaged(label, cause)


def require_all_rows(label: str, read: int, stated: int) -> None:
    """For a format whose header gives the exact number of rows."""
    if read < stated:
        raise _damaged(label, f"it ends after {read:,} of its {stated:,} rows")


def require_sound_files(label: str, layer: QgsVectorLayer | None, project: QgsProject | None) -> None:
    """For the Shapefiles and MIF files behind a layer, of which GDAL reads what it finds without a complaint."""
    for place in () if layer is None else places_behind(layer, project):
        if isinstance(place, Place) and place.path.suffix.lower() in (".shp", ".dbf", ".mif") and place.path.is_file():
            _require_matching_parts(label, {part.suffix.lower(): part for part in (place.path, *parts_of(place.path))})


def _require_matching_parts(label: str, parts: dict[str, Path]) -> None:
    if parts.keys() >= {".shp", ".shx"} and _last_shape_is_blank(parts[".shp"], parts[".shx"]):
        raise _damaged(label, f"the end of {parts['.shp'].name} is blank")
    if ".dbf" in parts and _last_row_is_blank(parts[".dbf"]):
        raise _damaged(label, f"the end of {parts['.dbf'].name} is blank")
    if parts.keys() >= {".mif", ".mid"} and (shapes := gdal.OpenEx(str(parts[".mif"]), gdal.OF_VECTOR)):
        require_all_rows(label, shapes.GetLayer(0).GetFeatureCount(), _count_text_rows(parts[".mid"]))


def _last_shape_is_blank(shapes: Path, index: Path) -> bool:
    """The index ends with the last shape's offset in words. A shape starts with its number and length, never both 0."""
    offset = 2 * int.from_bytes(bytes_at(index, max(index.stat().st_size - 8, SHAPE_HEADER), 4), "big")
    return bytes_at(shapes, offset, 8) == bytes(8)


def _last_row_is_blank(table: Path) -> bool:
    """A row of a dBase table starts with a space or a star, even if it has no values."""
    rows, header_size, row_size = dbase_sizes(table)
    return rows > 0 and bytes_at(table, header_size + (rows - 1) * row_size, row_size) == bytes(row_size)


def _count_text_rows(path: Path) -> int:
    """Blank lines and line breaks within quotes do not count."""
    with path.open("rb") as file:
        quotes = accumulate(line.count(b'"') for line in file if line.strip(b"\x1a \t\r\n"))
        return sum(so_far % 2 == 0 for so_far in quotes)


def require_all_cells(label: str, raster: gdal.Dataset) -> None:
    """ENVI and classic NetCDF files are never compressed, and their drivers read zeros beyond the end of one."""
    driver, files = raster.GetDriver().ShortName, list(filter(os.path.isfile, raster.GetFileList() or []))
    if driver == "VRT":
        for source in files[1:]:
            if gdal.IdentifyDriver(source) is not None and (opened := gdal.Open(source)) is not None:
                require_all_cells(label, opened)
    elif files and driver == "netCDF" and _is_short_netcdf(files[0]):
        raise _damaged(label, "it ends before its last cell")
    elif files and driver == "ENVI" and raster.GetMetadataItem("file_compression", "ENVI") != "1":
        cell = gdal.GetDataTypeSize(raster.GetRasterBand(1).DataType) // 8
        if os.path.getsize(files[0]) < cell * raster.RasterCount * raster.RasterYSize * raster.RasterXSize:
            raise _damaged(label, "it ends before its last cell")


def _is_short_netcdf(path: str) -> bool:
    """scipy lays a classic file's variables over its bytes without reading them, and fails if they do not fit."""
    from scipy.io import netcdf_file

    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A file that fails to open complains as it is closed.
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
        file.seek(0)
        try:
            netcdf_file(file, mmap=True).close()
        except ValueError:
            return True
    return False


def _damaged(label: str, cause: str) -> InputError:
    return InputError(f"{label}: the file is damaged or incomplete ({cause}). Download or export it again.")
