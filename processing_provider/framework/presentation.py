"""Giving a result layer its style, aliases and metadata, in the desktop and headless alike.

The desktop ignores styles stored with a Processing output, and a headless run loads no layer. So the style is both
saved with the file and applied by a post-processor.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Callable

from qgis.core import (
    QgsLayerMetadata,
    QgsMapLayer,
    QgsMessageLog,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...ui.addresses import archive_mistake, is_taken_for_archive
from ...ui.captions import Record
from ...ui.crs import repair_crs
from ...ui.desktop.arrivals import announce
from ...ui.labels import label
from ...ui.maps.saved_styles import save_style
from ...ui.problems import unexpected
from ...ui.resources import tr
from .log import presentable
from .provenance import Provenance
from .staging.changes import writing
from .staging.formats import style_owner
from .storage import Place

if TYPE_CHECKING:
    from ...ui.maps.styles import Style

# QGIS holds no Python reference to a post-processor, and silently skips one that has been collected.
_waiting: list[_PostProcessor] = []


@contextmanager
def reporting_faults(feedback: QgsProcessingFeedback | None) -> Iterator[None]:
    """For the steps after a run has succeeded, whose exceptions QGIS would show as a bare traceback, or not at all."""
    try:
        yield
    except Exception as error:
        problem = presentable(unexpected(error, tr("The results were written, but may lack their style.")))
        QgsMessageLog.logMessage(problem, "Agglomeration")
        if feedback is not None:
            feedback.reportError(problem)


@dataclass(frozen=True, eq=False)
class Presentation:
    title: str
    record: Callable[[], Record]
    """Asked for last, since a caption may be given after its layer."""
    destination: str
    place: Place | None
    draft: Place | None
    """Where the file is until the run ends; None for a layer that goes into a file with others."""
    style: Style | None
    result_fields: Mapping[str, str] | None
    """Each result's field name in this format. None stands for a raster."""
    provenance: Provenance
    encoding: str | None
    """That of a vector file. Where the file does not state it, QGIS would assume its own default."""

    def apply(self, layer: QgsMapLayer) -> None:
        repair_crs(layer)
        if self.encoding is not None and layer.dataProvider().encoding() != self.encoding:
            layer.setProviderEncoding(self.encoding)
        if self.style is not None and layer.isSpatial():
            self.style(layer, self.result_fields or {})
        self._describe(layer)
        caption = self.record().caption
        for result, field in (self.result_fields or {}).items():
            if (alias := label(result, caption.labels if caption else None)) != field:
                layer.setFieldAlias(layer.fields().indexOf(field), alias)
        made_by, metadata = self.provenance.made_by, QgsLayerMetadata()
        metadata.setTitle(self.title)
        metadata.setAbstract("\n".join([f"Made by {made_by}.", *self.provenance.choices]))
        metadata.setHistory([made_by, *(f"{name}={value}" for name, value in self.provenance.settings)])
        layer.setMetadata(metadata)

    def _describe(self, layer: QgsMapLayer) -> None:
        from ...ui.maps.paging import show_page, style_mark

        record = replace(self.record(), style=style_mark(layer))
        if record.caption is not None:
            record = replace(record, caption=record.caption.with_fields(self.result_fields or {}))
        record.store(layer)
        for page in record.pages[:1]:
            show_page(layer, page)

    def save_with_draft(self, feedback: QgsProcessingFeedback) -> None:
        """So that a new file arrives with its style."""
        if self.place is None or self.draft is None:
            return
        if self.style is not None and not _is_geopackage(self.place) and (owner := style_owner(self.place.path)):
            feedback.pushWarning(
                f"The style of “{self.title}” was not saved, since it would replace that of {owner}. Choose another "
                "name to keep both."
            )
        else:
            with writing(self.title):
                self._save(self.draft, feedback)

    def deliver(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback, order: int, report: str) -> None:
        if self.place is None:
            layer = context.temporaryLayerStore().mapLayer(self.destination)
            if layer is not None:
                self.apply(layer)
        elif self.draft is None:
            try:
                self._save(self.place, feedback)
            except OSError as error:
                feedback.pushWarning(
                    f"“{self.title}” was written, but its style and findings could not be saved with it ({error}). "
                    "Check that the disk has room, and run again."
                )
        if context.willLoadLayerOnCompletion(self.destination):
            _waiting[:] = [processor for processor in _waiting if not processor.done]
            _waiting.append(_PostProcessor(self, order, report))
            details = context.layerToLoadOnCompletionDetails(self.destination)
            details.setPostProcessor(_waiting[-1])
            details.layerSortKey = order  # From QGIS 3.32 on, later layers lie on top.

    def _save(self, place: Place, feedback: QgsProcessingFeedback) -> None:
        if self.style is None and not _is_geopackage(place):
            return
        layer = QgsRasterLayer(place.uri) if self.result_fields is None else QgsVectorLayer(place.uri, "", "ogr")
        if not layer.isValid():
            problem = f"The style of “{self.title}” was not saved, since QGIS cannot open {self.place}."
            feedback.pushWarning(f"{problem} {archive_mistake()}" if is_taken_for_archive(place.path) else problem)
            return
        self.apply(layer)
        save_style(layer, place.path)
        if is_taken_for_archive(place.path):
            lacking = "the run's settings" if _is_geopackage(place) else "its style and findings"
            feedback.pushWarning(f"The file of “{self.title}” will open without {lacking}. {archive_mistake()}")


def _is_geopackage(place: Place) -> bool:
    return place.path.suffix.lower() == ".gpkg"


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presentation: Presentation, order: int, report: str) -> None:
        super().__init__()
        self._presentation, self._order, self._report = presentation, order, report
        self.done = False

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        with reporting_faults(feedback):
            self._presentation.apply(layer)
            layer.triggerRepaint()
            announce(layer, self._order, self._report)
        self.done = True
