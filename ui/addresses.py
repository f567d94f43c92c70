"""The parts of a layer's address.

QGIS ends a path at the first “.zip”, “.gz”, “.tgz” or “.tar” within it, and takes the rest for a member of an archive.
It does so even in the middle of a folder's name, such as that of the user “j.tarrant”.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry

from .resources import tr


def address_parts(provider: str, address: str) -> dict[str, Any]:
    """As from QGIS's ``decodeUri``, but ``path`` is the file on the disk."""
    parts: dict[str, Any] = QgsProviderRegistry.instance().decodeUri(provider, address)
    if parts.get("vsiSuffix"):
        file, member = parts["path"] + parts["vsiSuffix"], ""
        while parts.get("vsiPrefix") and "/" in file and not os.path.exists(file):
            file, _, name = file.rpartition("/")
            member = f"/{name}{member}"
        if os.path.isfile(file) or (not member and os.path.isdir(file)):
            parts.update(path=file, vsiSuffix=member)
    return parts


def is_taken_for_archive(path: Path) -> bool:
    """Whether QGIS misreads this plain file's path. It then stores no metadata in it, and finds no style beside it."""
    return bool(QgsProviderRegistry.instance().decodeUri("ogr", str(path)).get("vsiSuffix"))


def archive_mistake() -> str:
    """The cause and the remedy, for a message about such a file."""
    return tr(
        "QGIS mistakes a path for an archive if “.zip”, “.gz”, “.tgz” or “.tar” stands anywhere within it. Use a name "
        "and a folder without those letters."
    )
