"""Giving a result layer its style, aliases and metadata, in the desktop and headless alike.

The desktop ignores styles stored with a Processing output, and a headless run loads no layer. So the style is both
saved with the file and applied by a post-processor.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgis.core import (
    QgsLayerMetadata,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...ui.labels import label
from .provenance import Provenance
from .storage import Place

if TYPE_CHECKING:
    from ...ui.maps.styles import Style

_STYLE_NAME = "Agglomeration"
# QGIS holds no Python reference to a post-processor, and silently skips one that has been collected.
_waiting: list[_PostProcessor] = []


@dataclass(frozen=True, eq=False)
class Presentation:
    title: str
    destination: str
    place: Place | None
    style: Style | None
    result_fields: Mapping[str, str] | None
    """Each result's field name in this format. None stands for a raster."""
    provenance: Provenance

    def apply(self, layer: QgsMapLayer) -> None:
        if self.style is not None and layer.isSpatial():
            self.style(layer, self.result_fields or {})
        for result, field in (self.result_fields or {}).items():
            if label(result) != field:
                layer.setFieldAlias(layer.fields().indexOf(field), label(result))
        made_by, metadata = self.provenance.made_by, QgsLayerMetadata()
        metadata.setTitle(self.title)
        metadata.setAbstract("\n".join([f"Made by {made_by}.", *self.provenance.choices]))
        metadata.setHistory([made_by, *(f"{name}={value}" for name, value in self.provenance.settings)])
        layer.setMetadata(metadata)

    def deliver(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback, order: int) -> None:
        if self.place is None:
            layer = QgsProcessingUtils.mapLayerFromString(self.destination, context, False)
            if layer is not None:
                self.apply(layer)
        elif not self._save(self.place):
            feedback.pushWarning(f"The style of “{self.title}” could not be saved with {self.place.path}.")
        if context.willLoadLayerOnCompletion(self.destination):
            _waiting[:] = [processor for processor in _waiting if not processor.done]
            _waiting.append(_PostProcessor(self))
            details = context.layerToLoadOnCompletionDetails(self.destination)
            details.setPostProcessor(_waiting[-1])
            details.layerSortKey = order  # From QGIS 3.32 on, later layers lie on top.

    def withdraw(self, context: QgsProcessingContext) -> None:
        """Keep a failed run's layer from loading."""
        layers = context.layersToLoadOnCompletion()
        layers.pop(self.destination, None)
        context.setLayersToLoadOnCompletion(layers)
        context.temporaryLayerStore().removeMapLayer(self.destination)

    def _save(self, place: Place) -> bool:
        is_geopackage = place.path.suffix.lower() == ".gpkg" and self.result_fields is not None
        if self.style is None and not is_geopackage:
            return True
        if is_geopackage and place.layer is None:
            place = place._replace(layer=place.path.stem)  # Metadata are only saved for a named layer.
        layer = QgsRasterLayer(place.uri) if self.result_fields is None else QgsVectorLayer(place.uri, "", "ogr")
        if not layer.isValid():
            return False
        self.apply(layer)
        layer.saveDefaultMetadata()
        if not is_geopackage:
            return layer.saveNamedStyle(str(place.path.with_suffix(".qml")))[1]
        # Over an earlier style of the same name, QGIS 3.22 would stop to ask in a dialog.
        own, ids, names = layer.listStylesInDatabase()[:3]
        for style, name in list(zip(ids, names))[: max(own, 0)]:
            if name == _STYLE_NAME:
                layer.deleteStyleFromDatabase(style)
        if hasattr(layer, "saveStyleToDatabaseV2"):
            return not layer.saveStyleToDatabaseV2(_STYLE_NAME, self.title, True, "")[1]
        return not layer.saveStyleToDatabase(_STYLE_NAME, self.title, True, "")


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presentation: Presentation) -> None:
        super().__init__()
        self._presentation = presentation
        self.done = False

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._presentation.apply(layer)
        layer.triggerRepaint()
        self.done = True
