"""The models that come with the plugin."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingModelAlgorithm

from ..ui.resources import manual_url
from .framework.algorithm import Group
from .framework.ranges import out_of_range


class ExampleModel(QgsProcessingModelAlgorithm):
    """A model whose id does not change with its title."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def name(self) -> str:
        return self._name

    def groupId(self) -> str:
        return Group.EXAMPLES.name.lower()

    def helpUrl(self) -> str:
        return manual_url("choosing.md")

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        if problem := out_of_range(self, parameters):
            return False, problem
        return super().checkParameterValues(parameters, context)

    def createInstance(self) -> ExampleModel:
        """QGIS runs a copy, which would otherwise be a plain model, named by its title."""
        model = ExampleModel(self._name)
        model.loadVariant(self.toVariant())
        model.setSourceFilePath(self.sourceFilePath())
        return model
