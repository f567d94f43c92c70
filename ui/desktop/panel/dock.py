"""The panel: the project's runs, and for each industry its map, verdict, chart and places."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsProject, QgsRectangle
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QRect, Qt, QTimer
from qgis.PyQt.QtGui import QResizeEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QPlainTextEdit,
    QPushButton,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...bidi import directed
from ...resources import tr
from .. import run_actions
from ..project_runs import Run, runs_in
from .chart_view import ChartView
from .run_view import RunView, Spot
from .summary_table import SummaryTable

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

_LEAST_WIDTH, _LEAST_ROWS_HEIGHT = 400, 110
_TINY = 0.02
"""A result narrower than this share of the canvas is as good as unseen."""


class ResultsDock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("Agglomeration results"), iface.mainWindow())
        self.setObjectName("AgglomerationResults")
        self._iface, self._project = iface, QgsProject.instance()
        self._listed: tuple[Any, ...] | None = None
        self._spots: list[Spot] = []
        self._views: tuple[QgsRectangle, QgsRectangle] | None = None
        """What the canvas showed before a place was picked, and after."""
        self.runs, self.maps = _narrow(QComboBox()), _narrow(QComboBox())
        self.maps.setToolTip(tr("The layer that “Export maps” prints"))
        self.table, self.places, self.verdict, self.chart = (
            SummaryTable(),
            SummaryTable(),
            QPlainTextEdit(),
            ChartView(),
        )
        self.export = self._button(
            tr("Export maps…"), tr("A PDF with a page for each industry, and a layout to edit"), self._export
        )
        self.report = self._button(tr("Report"), tr("Open the run's report in the browser"), self._open_report)
        self.save = self._button(
            tr("Save this run"),
            tr("Put its layers, styles and report beside the project"),
            partial(run_actions.save, iface),
        )
        self.setWidget(self._laid_out())

        self.runs.activated.connect(lambda _: self.show_run(self.runs.currentData()))
        self.table.picked.connect(self.show_industry)
        self.places.picked.connect(self._zoom_to_place)
        # A new layer gets its record just after it is added.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.refresh)
        project = self._project
        self._signals = (project.layersAdded, project.layersRemoved, project.layerTreeRoot().nameChanged)
        for signal in self._signals:
            signal.connect(self._refresh_soon)
        self.refresh()

    def _button(self, text: str, tooltip: str, action: Callable[[Run], None]) -> QPushButton:
        def act() -> None:
            if (run := self._run()) is not None:
                with run_actions.telling_problems(self._iface):
                    action(run)

        button = QPushButton(text)
        button.setToolTip(tooltip)
        button.clicked.connect(act)
        return button

    def _laid_out(self) -> QWidget:
        self.table.setMinimumHeight(_LEAST_ROWS_HEIGHT)
        self.verdict.setReadOnly(True)
        self.verdict.setMinimumHeight(60)
        self.details = QTabWidget()
        self._parts = parts = QSplitter(Qt.Orientation.Vertical)
        parts.setChildrenCollapsible(False)
        for widget in (self.table, self.verdict, self.details):
            parts.addWidget(widget)
        buttons = QHBoxLayout()
        for button in (self.export, self.report, self.save):
            buttons.addWidget(button)
        panel = QWidget()
        panel.setMinimumWidth(_LEAST_WIDTH)
        layout = QVBoxLayout(panel)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.runs)
        layout.addWidget(parts, 1)
        layout.addWidget(self.maps)
        layout.addLayout(buttons)
        return panel

    def disconnect_project(self) -> None:
        for signal in self._signals:
            signal.disconnect(self._refresh_soon)

    def _refresh_soon(self, *_: Any) -> None:
        self._soon.start(50)

    def _runs(self) -> dict[str, Run]:
        return {key: run for key, run in runs_in(self._project).items() if run.layers and not run.is_sample}

    def _run(self) -> Run | None:
        """Looked up anew each time, since the user may have removed any of its layers."""
        return self._runs().get(self.runs.currentData())

    def refresh(self) -> None:
        """List the project's runs. This changes nothing in the project."""
        runs, chosen = self._runs(), self.runs.currentData()
        if chosen not in runs:
            chosen = next((key for key, run in runs.items() if run.group is None or run.group.isVisible()), None)
        self.runs.clear()
        for run in runs.values():
            self.runs.addItem(run.title, run.id)
        self.runs.setCurrentIndex(max(self.runs.findData(chosen), 0))
        self._fill()

    def show_run(self, key: str) -> None:
        """Turn to a run, and show its layers in place of the other runs'."""
        self.refresh()
        self.runs.setCurrentIndex(self.runs.findData(key))
        self._fill()
        if (run := self._run()) is None:
            return
        self._bring_forward(run)
        if not run.maps:
            return
        canvas = self._iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(run.maps[0], run.maps[0].extent())
        is_seen = canvas.extent().intersects(extent) and extent.width() > _TINY * canvas.extent().width()
        if not is_seen and not extent.isEmpty():
            self._zoom(run.maps[0].extent(), run.maps[0].crs(), 1.1)

    def _bring_forward(self, run: Run) -> None:
        """Even a run without a map hides the others, whose industry would not be the panel's."""
        for other in self._runs().values():
            if (group := other.group) is not None:
                group.setItemVisibilityChecked(False)
        if (group := run.group) is not None:
            group.setItemVisibilityCheckedParentRecursive(True)

    def _fill(self) -> None:
        run = self._run()
        listed = None if run is None else (run.id, *((layer.id(), layer.name()) for layer in run.layers))
        for button, is_useful in ((self.export, run and run.maps), (self.report, run and run.report), (self.save, run)):
            button.setEnabled(bool(is_useful))
        if listed is not None and listed == self._listed:
            return
        self._listed = listed
        self.maps.clear()
        for layer in run.maps if run else ():
            self.maps.addItem(tr("Export: {0}").format(layer.name()), layer.id())
        self.maps.setVisible(self.maps.count() > 1)
        self.chart.show_chart(None)
        self.table.hide()
        self.details.hide()
        self.verdict.setPlainText(tr("Run an algorithm, and its results appear here."))
        if run is not None:
            with run_actions.telling_problems(self._iface):
                view = RunView(run)
                self.table.show_rows(*view.industries())
                self.table.setVisible(self.table.rowCount() > 0)
                self.table.mark(view.shown)
                self._describe(view, view.shown)

    def show_industry(self, sector: str) -> None:
        if (run := self._run()) is None:
            return
        with run_actions.telling_problems(self._iface):
            self._bring_forward(run)
            view = RunView(run)
            self._describe(view, sector)
            self._zoom_back()
            for layer in view.turn_to(sector):
                layer.triggerRepaint()
                self._iface.layerTreeView().refreshLayerSymbology(layer.id())

    def _chart(self, sector: str, width: float, height: float, scale: float) -> bytes | None:
        from .industry_charts import industry_chart

        run = self._run()
        return None if run is None else industry_chart(sector, RunView(run), width, height, scale)

    def _describe(self, view: RunView, sector: str) -> None:
        self.verdict.setPlainText(directed(view.verdict(sector)))
        titles, rows, self._spots = view.places(sector)
        self.places.show_rows(titles, rows, [str(row) for row in range(len(rows))])
        has_chart = self.chart.show_chart(partial(self._chart, sector))
        current = self.details.currentWidget()
        self.details.clear()
        for widget, title, has_content in ((self.chart, tr("Chart"), has_chart), (self.places, titles[0], rows)):
            if has_content:
                self.details.addTab(widget, title)
        self.details.setCurrentIndex(max(self.details.indexOf(current), 0))
        self.details.setVisible(self.details.count() > 0)
        self._fit_verdict()

    def _fit_verdict(self) -> None:
        """The verdict gets the height that it needs, so that no caveat is out of sight."""
        room = QRect(0, 0, max(self.verdict.width(), _LEAST_WIDTH - 10) - 20, 10_000)
        lines = self.verdict.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, self.verdict.toPlainText())
        rest = max(self._parts.height() - lines.height() - 25, 2)
        self._parts.setSizes([rest // 2, lines.height() + 20, rest // 2])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_verdict()

    def _zoom_to_place(self, row: str) -> None:
        spot = self._spots[int(row)]
        canvas = self._iface.mapCanvas()
        before = self._views[0] if self._views and canvas.extent() == self._views[1] else canvas.extent()
        self._zoom(spot.box, spot.crs, 2.5)
        self._views = before, canvas.extent()
        if spot.outline is not None:
            canvas.flashGeometries([spot.outline], spot.crs)

    def _zoom_back(self) -> None:
        """From a place that was picked, unless the user has moved the map since."""
        canvas, views, self._views = self._iface.mapCanvas(), self._views, None
        if views and canvas.extent() == views[1]:
            canvas.setExtent(views[0])

    def _zoom(self, box: QgsRectangle, crs: QgsCoordinateReferenceSystem, factor: float) -> None:
        canvas = self._iface.mapCanvas()
        try:
            box = QgsCoordinateTransform(
                crs, canvas.mapSettings().destinationCrs(), self._project
            ).transformBoundingBox(box)
        except QgsCsException:
            self._iface.messageBar().pushWarning("Agglomeration", tr("That place lies outside the project's CRS."))
            return
        canvas.setExtent(box.scaled(factor))
        canvas.refresh()

    def _export(self, run: Run) -> None:
        run_actions.export_maps(self._iface, run, self._project.mapLayer(self.maps.currentData()) or run.maps[0])

    def _open_report(self, run: Run) -> None:
        if (report := run.report) is not None:
            run_actions.open_file(report)


def _narrow(box: QComboBox) -> QComboBox:
    """A long name must not widen the panel."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box
