"""The encoding of a file's texts. QGIS would take Windows' code page, and write “?” for each letter that it lacks."""

from __future__ import annotations

import codecs
import locale
import sys
from collections.abc import Iterable, Set
from contextlib import suppress
from pathlib import Path

import numpy as np
from qgis.core import QgsFields

from ....algorithms.errors import examples
from ...framework.log import Log
from ...framework.staging.changes import Refused

UTF8 = "UTF-8"
_DRIVERS_WITH_A_CHOICE = ("CSV", "ESRI Shapefile", "MapInfo File", "MapInfo MIF")


def letters_in(fields: QgsFields, columns: Iterable[np.ndarray]) -> set[str]:
    """The characters beyond ASCII in the fields' names and texts."""
    texts = (value for column in columns if column.dtype.kind in "OU" for value in column.tolist())
    return _beyond_ascii(fields.names()) | _beyond_ascii(texts)


def for_new_file(log: Log, label: str, driver: str, asked: str, letters: Set[str]) -> str:
    """The encoding to write in. It is UTF-8, unless the user chose another that has all the letters."""
    is_chosen = driver in _DRIVERS_WITH_A_CHOICE and not _is_system(asked)
    if is_chosen and not (lacking := _lacking(asked, letters)):
        return asked
    if is_chosen:
        log.warn(f"{label}: the encoding {asked} lacks the letters {examples(lacking)}, so the file is in UTF-8.")
    return UTF8


def needs_mark(driver: str, encoding: str, letters: Set[str]) -> bool:
    """Whether to begin with a byte-order mark, without which Excel on Windows misreads a CSV file in UTF-8."""
    return sys.platform == "win32" and driver == "CSV" and encoding.upper() == UTF8 and bool(letters)


def for_appending(path: Path, declared: str, letters: Set[str]) -> str:
    """The encoding of a file that is to get these letters. ``declared`` is the one in which QGIS reads it."""
    lacking = _lacking(locale.getpreferredencoding(False) if _is_system(declared) else declared, letters)
    if path.suffix.lower() == ".csv":  # It does not state its encoding, so QGIS has only assumed one.
        content = path.read_bytes()
        if content.isascii():
            return UTF8 if lacking or _is_system(declared) else declared
        if _is_utf8(content):
            return UTF8
        if letters and declared.upper() == UTF8:
            raise Refused(f"{path.name} is not in UTF-8. Add it to the project, and set the layer's encoding there.")
    if lacking:
        raise Refused(
            f"The encoding of {path.name} ({declared}) lacks the letters {examples(lacking)}. Save that layer as UTF-8 "
            "or as a GeoPackage, and append to the copy."
        )
    return declared


def _beyond_ascii(values: Iterable[object]) -> set[str]:
    texts = {value for value in values if isinstance(value, str) and not value.isascii()}
    return {letter for letter in set("".join(texts)) if not letter.isascii()}


def _is_system(encoding: str) -> bool:
    return encoding.casefold() in ("", "system")


def _is_utf8(content: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        content.decode()
        return True
    return False


def _lacking(encoding: str, letters: Set[str]) -> list[str]:
    try:
        codec = codecs.lookup(encoding)
    except LookupError:
        return []  # Only Qt knows it, so the user's choice stands.
    if codec.name.startswith("utf"):
        return []
    return sorted(letter for letter in letters if not letter.encode(codec.name, "ignore"))
