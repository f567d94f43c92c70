"""Columns as features, and features into a sink. A row that cannot be written is an error, never a shorter layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureSink, QgsFields, QgsWkbTypes

from ....algorithms import Progress
from ...framework.declarations import LINES, POINTS, POLYGONS
from ...framework.log import Log
from ..codes import defused
from ..wkb import geometry_of
from .schema import values_of

_BATCH = 5000
WKB_TYPES = {
    POINTS: QgsWkbTypes.Type.Point,
    LINES: QgsWkbTypes.Type.LineString,
    POLYGONS: QgsWkbTypes.Type.MultiPolygon,
}


class Features(NamedTuple):
    """What a layer is to hold."""

    fields: QgsFields
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem
    batches: Iterable[list[QgsFeature]]
    letters: Set[str] = frozenset()
    """The characters beyond ASCII that its encoding must have."""

    @property
    def is_spatial(self) -> bool:
        return self.wkb_type != QgsWkbTypes.Type.NoGeometry

    def add_to(self, sink: QgsFeatureSink, last_error: Callable[[], str] | None = None) -> int:
        """Returns how many there were. A database reports a row that it refuses only when its buffer is flushed."""
        last_error, count = last_error or sink.lastError, 0
        for batch in self.batches:
            added = sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
            if not (added[0] if isinstance(added, tuple) else added):  # A provider also returns the features.
                raise OSError(last_error())
            count += len(batch)
        if not sink.flushBuffer():
            raise OSError(last_error())
        return count


@dataclass(frozen=True, eq=False)
class Batches:
    """Columns as lists of features. Each pass makes them anew, so that they are never all in memory."""

    log: Log
    fields: QgsFields
    columns: list[np.ndarray]
    geometries: Sequence[bytes] | np.ndarray | None
    wkb_type: Any
    progress: Progress
    defuse: bool = False
    """Whether to keep a spreadsheet from running text as a formula."""

    def __iter__(self) -> Iterator[list[QgsFeature]]:
        rows = len(self.columns[0])
        size = min(_BATCH, rows // 10 + 1, 200_000 // len(self.columns) + 1)
        for start in range(0, rows, size):
            self.log.check_cancelled()
            self.progress(start / rows)
            yield self._batch(start, start + size)

    def _batch(self, start: int, stop: int) -> list[QgsFeature]:
        values = [values_of(column[start:stop]) for column in self.columns]
        if self.defuse:
            values = [[defused(value) if isinstance(value, str) else value for value in column] for column in values]
        batch, multipart = [], QgsWkbTypes.isMultiType(self.wkb_type)
        for row, attributes in enumerate(zip(*values), start):
            feature = QgsFeature(self.fields)
            feature.setAttributes(list(attributes))
            if self.geometries is not None:
                geometry = geometry_of(self.geometries[row])
                if multipart:
                    geometry.convertToMultiType()
                feature.setGeometry(geometry)
            batch.append(feature)
        return batch
