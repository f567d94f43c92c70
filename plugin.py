"""What QGIS loads and unloads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer

from .processing_provider.framework.settings import hide_settings, show_settings
from .processing_provider.provider import Provider
from .ui.resources import translator

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .ui.desktop.menu import Menu


class AgglomerationPlugin:
    def __init__(self, iface: QgisInterface | None) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.menu: Menu | None = None
        self._later = QTimer()
        self._later.setSingleShot(True)
        self._translator = translator()
        QgsApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            if self.iface is None:
                self.provider.load_models()
            else:
                # Reading the example models need not hold up the desktop's start.
                self._later.timeout.connect(self.provider.load_models)
                self._later.start()

    def initGui(self) -> None:
        from .ui.desktop.menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface, self.provider)
        show_settings(self.provider)

    def unload(self) -> None:
        self._later.stop()
        if self.menu is not None:
            self.menu.remove()
            hide_settings()
        if self.provider is not None:
            self.provider.runs.stop()
            QgsApplication.processingRegistry().removeProvider(self.provider)
        QgsApplication.removeTranslator(self._translator)
        self.menu = self.provider = None
