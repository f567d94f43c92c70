"""Agglomeration: a QGIS plugin, and a library in :mod:`agglomeration.algorithms`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin import AgglomerationPlugin


def classFactory(iface: QgisInterface | None) -> AgglomerationPlugin:
    """Called by QGIS. The import is late so that the library needs no QGIS."""
    from .plugin import AgglomerationPlugin

    return AgglomerationPlugin(iface)
