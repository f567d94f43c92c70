"""The values that a run was given, by parameter name. Declarations turn them into numbers, fields and paths."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
)


@dataclass(frozen=True, eq=False)
class Inputs:
    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext

    def has(self, name: str) -> bool:
        value = self.values.get(name)
        return not (value is None or (isinstance(value, (str, list)) and not value) or repr(value) == "NULL")

    def plain(self, name: str) -> Any:
        """The value, out of the definitions and properties that QGIS may wrap it in."""
        value = self.values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return value

    def text(self, name: str) -> str:
        """The value if it is a path or an address, else nothing."""
        value = self.plain(name)
        return str(value) if isinstance(value, (str, os.PathLike)) else ""

    def layer(self, name: str) -> Any:
        """The layer behind the value, or None."""
        value = self.plain(name)
        if isinstance(value, QgsMapLayer):
            return value
        return QgsProcessingUtils.mapLayerFromString(str(value), self.context)
