"""The models that come with the plugin."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingModelAlgorithm

from ..ui.resources import manual_url
from .framework.algorithm import Group
from .framework.common_parameters import PERIOD_NAMES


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

    def createInstance(self) -> ExampleModel:
        """QGIS runs a copy, which would otherwise be a plain model, named by its title."""
        model = ExampleModel(self._name)
        model.loadVariant(self.toVariant())
        model.setSourceFilePath(self.sourceFilePath())
        return model

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        """A model with a filter and no period field counts one period, so it warns if it is given several."""
        if feedback is None or self.parameterDefinition("PERIOD_FIELD") or not self.parameterDefinition("FILTER"):
            return True
        source = self.parameterAsSource(parameters, "INPUT", context)
        if source is None or self.parameterAsExpression(parameters, "FILTER", context).strip():
            return True
        for index in map(source.fields().lookupField, PERIOD_NAMES):
            if index >= 0 and len(source.uniqueValues(index, 2)) > 1:
                name = source.fields().at(index).name()
                feedback.pushWarning(
                    f"The establishments differ in “{name}”, so several years or periods are added together. To count "
                    f'one, give “Only rows where” (FILTER) an expression such as "{name}" = 2020.'
                )
                break
        return True
