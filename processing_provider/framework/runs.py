"""The runs that are under way, so that the plugin is not unloaded from under one."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsProcessingFeedback

from ...algorithms import Cancelled

_SECONDS_TO_STOP = 20


class Runs:
    def __init__(self) -> None:
        self.are_stopped = False
        self._running: list[tuple[int, QgsProcessingFeedback]] = []
        self._changed = threading.Condition()

    @contextmanager
    def under_way(self, feedback: QgsProcessingFeedback) -> Iterator[None]:
        run = threading.get_ident(), feedback
        with self._changed:
            if self.are_stopped:
                raise Cancelled
            self._running.append(run)
        try:
            yield
        finally:
            with self._changed:
                self._running.remove(run)
                self._changed.notify_all()

    def stop(self) -> None:
        """Cancel all, and refuse more. It waits for them, since QGIS then drops the modules that they import."""
        with self._changed:
            self.are_stopped = True
            for _, feedback in self._running:
                feedback.cancel()
            own = threading.get_ident()
            self._changed.wait_for(lambda: all(thread == own for thread, _ in self._running), _SECONDS_TO_STOP)
