"""Ties the panel to the desktop: it greets new results, and sees that a saved project keeps them."""

from __future__ import annotations

import html
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis import utils
from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget

from ..crs import repair_project
from . import arrivals
from .project_runs import LAYOUT, new_group, runs_in

if TYPE_CHECKING:
    from qgis.gui import QgisInterface, QgsLayoutDesignerInterface

    from .panel.dock import ResultsDock

_MILLISECONDS_FOR_THE_REST = 150
_REPORT_TITLE = re.compile(r'<meta name="generator" content="Agglomeration">.*?<title>(.*?)</title>')


class Home(QObject):
    """It imports the panel when that is first needed, so that QGIS starts fast."""

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__()
        self._iface, self._project = iface, QgsProject.instance()
        self.dock: ResultsDock | None = None
        self._folder = self._project.absolutePath()
        """Where the project was last read from or written to."""
        self._ranks: dict[str, int] = {}
        self._reports: dict[str, str] = {}
        # Processing adds a run's layers one by one.
        self._settled = QTimer(self)
        self._settled.setSingleShot(True)
        self._settled.setInterval(_MILLISECONDS_FOR_THE_REST)
        self._connections = [
            (self._settled.timeout, self._greet),
            (self._project.writeProject, self._keep_runs),
            (iface.projectRead, self._reopen),
            (iface.layoutDesignerOpened, self._preview),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        arrivals.listeners.append(self._note)

    def remove(self) -> None:
        arrivals.listeners.remove(self._note)
        for signal, slot in self._connections:
            signal.disconnect(slot)
        if self.dock is not None:
            self.dock.disconnect_project()
            self._iface.removeDockWidget(self.dock)
            self.dock.deleteLater()

    def show_dock(self) -> ResultsDock:
        """In front of the other panels on its side, and not squeezed between them."""
        from .panel.dock import ResultsDock

        window = self._iface.mainWindow()
        size = window.size()
        if self.dock is None:
            self.dock = ResultsDock(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        for other in window.findChildren(QDockWidget):
            is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(self.dock) and other is not self.dock
            # Processing opens its viewer after every run with a report.
            is_in_the_way = other.isVisible() or other.objectName() == "ResultsViewer"
            is_docked = not (other.isFloating() or self.dock.isFloating())
            if is_beside and is_in_the_way and is_docked and other not in window.tabifiedDockWidgets(self.dock):
                window.tabifyDockWidget(self.dock, other)
        self.dock.show()
        self.dock.raise_()
        if not (window.isMaximized() or window.isFullScreen()):
            # For a moment the panel stood below the others, which made the window grow.
            window.layout().activate()
            window.resize(size)
        return self.dock

    def _note(self, layer: QgsMapLayer, rank: int, report: str) -> None:
        self._ranks[layer.id()] = rank
        self._reports[layer.id()] = report
        self._settled.start()

    def _greet(self) -> None:
        from .layouts import add_land

        repair_project(self._project)
        ranks, reports, self._ranks, self._reports = self._ranks, self._reports, {}, {}
        runs = {id_: run for run in runs_in(self._project).values() for id_ in map(QgsMapLayer.id, run.layers)}
        for id_, report in reports.items():
            if report and id_ in runs:
                runs[id_].set_report(Path(report))
        new = list(dict.fromkeys(runs[id_] for id_ in ranks if id_ in runs))
        # A model's steps share a group, with those that have a map on top.
        root, new = self._project.layerTreeRoot(), sorted(new, key=lambda run: bool(run.maps))
        models = {
            name: new_group(root, name) for name in {run.record.model for run in new if run.group is None} if name
        }
        for run in new:
            run.gather(ranks, models.get(run.record.model, root))
            if run.maps:
                add_land(run)
        _title_reports()
        if new := [run for run in new if not run.is_sample]:
            self.show_dock().show_run(new[-1].id)

    def _keep_runs(self, *_: Any) -> None:
        from .run_actions import keep_runs

        repair_project(self._project)
        keep_runs(self._iface, self._project, self._folder)
        self._folder = self._project.absolutePath()

    def _reopen(self) -> None:
        self._folder = self._project.absolutePath()
        runs = [run for run in runs_in(self._project).values() if not run.is_sample]
        for run in runs:
            run.relink_report()
        if any(run.group is not None for run in runs):
            self.show_dock().refresh()

    def _preview(self, designer: QgsLayoutDesignerInterface) -> None:
        """Until its atlas is previewed, such a layout has no page to show."""
        layout = designer.layout()
        if layout is not None and layout.customProperty(LAYOUT) and layout.atlas().enabled():
            QTimer.singleShot(0, lambda: designer.setAtlasPreviewEnabled(True))


def _title_reports() -> None:
    """Processing lists a report under the name of its output, which is "Report" for all."""
    viewer = getattr(utils.plugins.get("processing"), "resultsDock", None)
    if viewer is None:
        return
    from processing.core.ProcessingResults import resultsList

    for result in resultsList.getResults():
        if Path(result.filename).is_file():
            with open(result.filename, encoding="utf-8", errors="replace") as file:
                if title := _REPORT_TITLE.search(file.read(1000)):
                    result.name = html.unescape(title[1])
    viewer.fillTree()
