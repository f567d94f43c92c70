"""A new project that holds the sample country."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsApplication,
    QgsLabelingEngineSettings,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.utils import OverrideCursor

from ..resources import tr

if TYPE_CHECKING:
    from qgis.gui import QgisInterface


def open_sample_project(iface: QgisInterface) -> None:
    """QGIS first offers to save the current project."""
    if not iface.newProject(True):
        return
    algorithm = QgsApplication.processingRegistry().algorithmById("agglomeration:sampledata")
    try:
        with OverrideCursor(Qt.CursorShape.WaitCursor):
            results, _ = algorithm.run(
                {"OUTPUT": "TEMPORARY_OUTPUT"}, QgsProcessingContext(), QgsProcessingFeedback(), {}, False
            )
    except QgsProcessingException as error:
        iface.messageBar().pushCritical("Agglomeration", str(error))
        return
    project = QgsProject.instance()
    project.setTitle(tr("Sample country"))
    labels = project.labelingEngineSettings()
    labels.setFlag(QgsLabelingEngineSettings.Flag.UsePartialCandidates, False)  # None is cut at the map's edge.
    project.setLabelingEngineSettings(labels)
    for output in algorithm.outputDefinitions():
        if output.type() == "outputVector":
            layer = project.addMapLayer(QgsVectorLayer(results[output.name()], output.description()), False)
            node = project.layerTreeRoot().insertLayer(0, layer)
            node.setExpanded(False)
            node.setItemVisibilityChecked(output.name() != "ESTABLISHMENTS")
            project.setCrs(layer.crs())
            # An algorithm's dialog starts from the active layer.
            if output.name() == "REGIONS":
                iface.setActiveLayer(layer)
    iface.mapCanvas().zoomToFullExtent()
    hint = tr("Now try Plugins ▸ Agglomeration ▸ Where does an industry cluster? ▸ Find clusters.")
    iface.messageBar().pushInfo("Agglomeration", hint)
