"""Files that are damaged part of the way through. QGIS just ends the layer there, as if it had no more rows."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from ....algorithms import InputError
from ...framework.staging.driver_errors import logged_errors

# GDAL gives most errors one number, also those about a single odd geometry, which the readers handle.
_OF_THE_FILE = re.compile(r"fread|fseek|I/O|past end|parsing|malformed|unterminated|unexpected end", re.IGNORECASE)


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
