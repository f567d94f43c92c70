"""One run of an algorithm: its parameters, its log, its progress and its results."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ...algorithms import Cancelled, Progress
from ...algorithms.progress import part
from .declarations import Headline
from .outputs import Outputs

if TYPE_CHECKING:
    from .algorithm import Algorithm


class Job:
    def __init__(
        self,
        algorithm: Algorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self.results: dict[str, Any] = {}
        self.choices: list[str] = []
        self.warnings: list[str] = []
        self.outputs = Outputs(self)
        self._percent = 0.0

    @property
    def is_in_model(self) -> bool:
        return self.context.expressionContext().indexOfScope("algorithm_inputs") >= 0

    def progress(self, fraction: float) -> None:
        """Move the bar, never backwards, and stop if the user has cancelled."""
        if 100 * fraction > self._percent and 100 * fraction >= min(self._percent + 0.1, 100):
            self._percent = 100 * fraction
            self.feedback.setProgress(self._percent)
        if self.feedback.isCanceled():
            raise Cancelled

    def stage(self, text: str, start: float, stop: float) -> Progress:
        """Announce a stage, and give the callback for its share of the bar."""
        self.progress(start)
        self.feedback.setProgressText(text)
        return part(self.progress, start, stop)

    def tell(self, text: str) -> None:
        """Say what was chosen or found, in the log and the report."""
        self.choices.append(text)
        self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        """Say what was left out or mended, in the log and the report."""
        self.warnings.append(text)
        self.feedback.pushWarning(text)

    def headline(self, output: Headline, value: float) -> None:
        number = value if isinstance(value, int) else float(value)
        self.results[output.name] = number if math.isfinite(number) else None
