"""Files that are damaged part of the way through. QGIS just ends the layer there, as if it had no more rows."""

from __future__ import annotations

import os
import re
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
    elif files and (needed := _least_bytes(raster, driver, files[0])) > (size := os.path.getsize(files[0])):
        raise _damaged(label, f"it has {size:,} bytes, where its cells need {needed:,}")


def _least_bytes(raster: gdal.Dataset, driver: str, path: str) -> int:
    with open(path, "rb") as file:
        opening = file.read(3)
    if driver == "netCDF" and opening == b"CDF":
        group = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER).GetRootGroup()
        arrays = map(group.OpenMDArray, group.GetMDArrayNames())
        numeric = (array for array in arrays if array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC)
        return sum(array.GetTotalElementsCount() * array.GetDataType().GetSize() for array in numeric)
    if driver == "ENVI" and raster.GetMetadataItem("file_compression", "ENVI") != "1":
        cell = gdal.GetDataTypeSize(raster.GetRasterBand(1).DataType) // 8
        return cell * raster.RasterCount * raster.RasterYSize * raster.RasterXSize
    return 0


def _damaged(label: str, cause: str) -> InputError:
    return InputError(f"{label}: the file is damaged or incomplete ({cause}). Download or export it again.")
