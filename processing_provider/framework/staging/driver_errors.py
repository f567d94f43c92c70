"""GDAL's errors as exceptions, whether or not another plugin has told GDAL to raise them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from osgeo import gdal

from .changes import Refused

_MOST_ERRORS = 1000


@contextmanager
def logged_errors() -> Iterator[list[str]]:
    """Collect the first errors that GDAL logs in this thread, also for QGIS, which passes over most of them."""
    errors: list[str] = []

    def note(*report: Any) -> None:
        try:
            level, _, message = report
        except ValueError:
            # For a message that is not UTF-8, GDAL passes nothing and leaves an exception pending. This one ends that.
            level, message = gdal.GetLastErrorType(), gdal.GetLastErrorMsg().encode(errors="replace").decode()
        if level >= gdal.CE_Failure and len(errors) < _MOST_ERRORS:
            errors.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield errors
    finally:
        gdal.PopErrorHandler()


@contextmanager
def driver_errors(*, matter: bool = True) -> Iterator[None]:
    """Raise an OSError for the first. On a full disk, the Shapefile driver logs one and reports the row as written."""
    with logged_errors() as errors:
        try:
            yield
        except Refused:
            raise
        except (OSError, RuntimeError) as error:
            errors.append(str(error))
    if errors and matter:
        raise OSError(errors[0].partition("\nMay be caused by")[0])  # Newer GDAL adds every earlier error.


@contextmanager
def driver_option(name: str, value: str) -> Iterator[None]:
    """For this thread alone."""
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)
