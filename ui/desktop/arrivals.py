"""News of result layers that Processing has just put in a project. Without the desktop, nobody listens."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsMapLayer

Listener = Callable[[QgsMapLayer, int, str], None]
"""Takes the layer, its rank from the bottom among its run's layers, and the path of the run's report, if any."""

listeners: list[Listener] = []


def announce(layer: QgsMapLayer, rank: int, report: str) -> None:
    for listener in listeners:
        listener(layer, rank, report)
