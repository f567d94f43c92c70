"""Noticing that a file has changed while a run worked."""

from __future__ import annotations

import sqlite3
from collections.abc import Hashable
from contextlib import closing, suppress
from pathlib import Path

_LAYERS = "SELECT table_name, last_change FROM gpkg_contents WHERE table_name != 'layer_styles' ORDER BY table_name"


def version_of(path: Path) -> Hashable:
    """A value that changes when the file is made, replaced or written to."""
    if not path.is_file():
        return None
    if path.suffix.lower() == ".gpkg":
        # Merely opening a GeoPackage in QGIS writes to it, so only changes to its layers count.
        with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=1)) as package:
            return tuple(package.execute(_LAYERS))
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
