"""The plugin's menu. What its entries open is imported when they are chosen, so that QGIS starts fast."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu, QTextBrowser

from ..resources import RESOURCES, icon_path, tr

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .dock import ResultsDock


class Menu:
    def __init__(self, iface: QgisInterface, provider: QgsProcessingProvider) -> None:
        self._iface, self._provider = iface, provider
        self.dock: ResultsDock | None = None
        self.help: QTextBrowser | None = None
        self.menu = QMenu("&Agglomeration", iface.mainWindow())
        self.menu.setIcon(QIcon(icon_path("agglomeration")))
        self.menu.addAction(tr("Open sample project"), self.open_sample)
        self.menu.addAction(tr("Results by industry"), self.show_dock)
        self._end_of_algorithms = self.menu.addSeparator()
        self.menu.addAction(tr("Help"), self.show_help)
        self.menu.aboutToShow.connect(self._add_algorithms)
        iface.pluginMenu().addMenu(self.menu)

    def _add_algorithms(self) -> None:
        self.menu.aboutToShow.disconnect(self._add_algorithms)
        self.menu.insertSeparator(self._end_of_algorithms)
        groups: dict[str, QMenu] = {}
        for algorithm in sorted(self._provider.algorithms(), key=lambda each: (each.group(), each.displayName())):
            if algorithm.group() not in groups:
                groups[algorithm.group()] = group = QMenu(algorithm.group(), self.menu)
                group.setIcon(algorithm.icon())
                self.menu.insertMenu(self._end_of_algorithms, group)
            groups[algorithm.group()].addAction(algorithm.displayName(), partial(self._open_dialog, algorithm.id()))

    def _open_dialog(self, algorithm_id: str) -> None:
        from qgis import processing

        if hasattr(processing, "execAlgorithmDialog"):
            processing.execAlgorithmDialog(algorithm_id)
        else:
            self._iface.messageBar().pushWarning("Agglomeration", tr("Enable the Processing plugin to run algorithms."))

    def open_sample(self) -> None:
        from .sample_project import open_sample_project

        open_sample_project(self._iface)

    def show_dock(self) -> None:
        from .dock import ResultsDock

        if self.dock is None:
            self.dock = ResultsDock(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def show_help(self) -> None:
        if self.help is None:
            self.help = QTextBrowser(self._iface.mainWindow())
            self.help.setWindowFlags(Qt.WindowType.Window)
            self.help.setWindowTitle(tr("Agglomeration help"))
            self.help.setOpenExternalLinks(True)
            self.help.resize(1000, 720)
        self.help.setSource(QUrl.fromLocalFile(str(RESOURCES.parent / "docs" / "choosing.md")))
        self.help.show()

    def remove(self) -> None:
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        if self.dock is not None:
            self.dock.disconnect_project()
            self._iface.removeDockWidget(self.dock)
        for widget in (self.menu, self.dock, self.help):
            if widget is not None:
                widget.deleteLater()
