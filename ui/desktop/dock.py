"""The panel that steps through a run's industries, on the map and in a chart."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsProject, QgsRuleBasedRenderer, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QVariant
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QVBoxLayout, QWidget

from ..maps.cluster_styles import show_sector, shows_one_sector
from ..resources import tr
from .summary_table import SummaryTable

if TYPE_CHECKING:
    from qgis.gui import QgisInterface


def made_by(layer: QgsMapLayer) -> list[str]:
    """The algorithm and parameters of a result layer, which are the same for all of one run; empty for other layers."""
    if layer.metadata().history() == [] and layer.providerType() == "ogr":
        layer.loadDefaultMetadata()
    history = layer.metadata().history()
    return history if history and "(agglomeration:" in history[0] else []


def _results() -> list[QgsVectorLayer]:
    layers = QgsProject.instance().mapLayers().values()
    return [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isValid() and made_by(layer)]


def _is_summary(layer: QgsVectorLayer) -> bool:
    names = layer.fields().names()
    return not layer.isSpatial() and "sector" in names and "p_adjusted" in names and "neighbour" not in names


def _listed() -> list[QgsVectorLayer]:
    """The summary tables, and the cluster layers whose summary is not in the project."""
    summaries = [layer for layer in _results() if _is_summary(layer)]
    runs = [made_by(layer) for layer in summaries]
    clusters = (layer for layer in _results() if shows_one_sector(layer) and "increment" in layer.fields().names())
    return summaries + [layer for layer in clusters if made_by(layer) not in runs]


class ResultsDock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("Results by industry"), iface.mainWindow())
        self.setObjectName("AgglomerationResults")
        self._iface = iface
        self._titles: dict[Any, Any] = {}
        self.summaries, self.table, self.chart = QComboBox(), SummaryTable(), QLabel()
        self.chart.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.chart.setTextFormat(Qt.TextFormat.PlainText)
        self.chart.setWordWrap(True)
        self.chart.setMinimumHeight(280)
        panel = QWidget()
        panel.setMinimumWidth(430)
        layout = QVBoxLayout(panel)
        for widget, stretch in ((self.summaries, 0), (self.table, 1), (self.chart, 0)):
            layout.addWidget(widget, stretch)
        self.setWidget(panel)

        self.summaries.activated.connect(self._show_summary)
        self.table.picked.connect(self.show_industry)
        project = QgsProject.instance()
        self._signals = (project.layersAdded, project.layersRemoved)
        for signal in self._signals:
            # Queued, since a new layer gets its metadata just after it is added.
            signal.connect(self.refresh, Qt.ConnectionType.QueuedConnection)
        self.refresh()

    def disconnect_project(self) -> None:
        for signal in self._signals:
            signal.disconnect(self.refresh)

    def refresh(self, *_: Any) -> None:
        """List the project's summary tables, and turn to a new one."""
        known = [self.summaries.itemData(row) for row in range(self.summaries.count())]
        found = {layer.id(): layer.name() for layer in _listed()}
        if known and list(found) == known:
            return
        shown = next((key for key in found if key not in known), self.summaries.currentData())
        self.summaries.clear()
        for key, name in found.items():
            self.summaries.addItem(name, key)
        self.summaries.setCurrentIndex(max(self.summaries.findData(shown), 0))
        self._show_summary()

    def _summary(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.summaries.currentData() or "")

    def _show_summary(self, *_: Any) -> None:
        layer = self._summary()
        if layer is None:
            self.table.show_rows([], [])
            self.chart.setText(tr("Run an algorithm on several industries, and its summary table appears here."))
            return
        first = [name for name in ("sector", "sector_name") if name in layer.fields().names()]
        rest = sorted(layer.fields().names(), key=lambda name: name not in ("clusters", "significant"))
        names = first if layer.isSpatial() else list(dict.fromkeys([*first, *rest]))
        fields = [layer.fields().field(name) for name in names if name != "fid"]
        rows = dict.fromkeys(
            tuple(None if isinstance(value := row[field.name()], QVariant) else value for field in fields)
            for row in layer.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry))
        )
        self._titles = {row[0]: row[1] for row in rows} if "sector_name" in first else {}
        self.table.show_rows([field.displayName() for field in fields], list(rows))
        self.chart.setText(tr("Pick an industry to see its map and its chart. Click a heading to sort."))

    def show_industry(self, sector: str) -> None:
        """Show this industry alone in the run's layers, and draw its chart."""
        summary = self._summary()
        if summary is None:
            return
        siblings = [layer for layer in _results() if made_by(layer) == made_by(summary)]
        for layer in siblings:
            if isinstance(layer.renderer(), QgsRuleBasedRenderer):
                if shows_one_sector(layer):
                    show_sector(layer, sector, self._titles.get(sector) or sector)
                else:
                    for rule in layer.renderer().rootRule().children():
                        rule.setActive(rule.label() == sector)
                layer.triggerRepaint()
                self._iface.layerTreeView().refreshLayerSymbology(layer.id())
        try:
            from .industry_charts import industry_chart
        except ImportError as error:
            self.chart.setText(tr("The chart needs the Python package {0}.").format(error.name))
            return
        picture = QPixmap()
        picture.loadFromData(industry_chart(sector, summary, siblings))
        self.chart.setPixmap(picture)
