"""Files that are damaged part of the way through. QGIS just ends the layer there, as if it had no more rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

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


def _damaged(label: str, cause: str) -> InputError:
    return InputError(f"{label}: the file is damaged or incomplete ({cause}). Download or export it again.")
