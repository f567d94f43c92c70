"""The plugin's menu. What its entries open is imported when they are chosen, so that QGIS starts fast."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..resources import MANUAL_SCHEME, icon_path, manual_url, tr
from .home import Home

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .manual import Manual


class Menu(QObject):
    def __init__(self, iface: QgisInterface, provider: QgsProcessingProvider) -> None:
        super().__init__()
        self._iface, self._provider = iface, provider
        self.home = Home(iface)
        self.help: Manual | None = None
        self.menu = QMenu("&Agglomeration", iface.mainWindow())
        self.menu.setIcon(QIcon(icon_path("agglomeration")))
        self.menu.addAction(tr("Open sample project"), self.open_sample)
        self.menu.addAction(tr("Results panel"), self.home.show_dock)
        self._end_of_algorithms = self.menu.addSeparator()
        self.menu.addAction(tr("Help"), partial(self.show_help, QUrl(manual_url("choosing.md"))))
        self.menu.aboutToShow.connect(self._add_algorithms)
        iface.pluginMenu().addMenu(self.menu)
        QDesktopServices.setUrlHandler(MANUAL_SCHEME, self, "show_help")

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
        from .run_actions import telling_problems
        from .sample_project import open_sample_project

        with telling_problems(self._iface):
            open_sample_project(self._iface)

    @pyqtSlot(QUrl)
    def show_help(self, address: QUrl) -> None:
        from .manual import Manual

        if self.help is None:
            self.help = Manual(self._iface.mainWindow())
        self.help.open(address.path(), address.fragment())

    def remove(self) -> None:
        QDesktopServices.unsetUrlHandler(MANUAL_SCHEME)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.home.remove()
        for widget in (self.menu, self.help):
            if widget is not None:
                widget.deleteLater()
