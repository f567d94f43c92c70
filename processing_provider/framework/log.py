"""What a run tells its user, and how it hears Cancel."""

from __future__ import annotations

import re

from qgis.core import QgsProcessingFeedback

from ...algorithms import Cancelled, Progress
from ...algorithms.errors import shortened
from ...algorithms.progress import part

_PASSWORD = re.compile(
    r"""\b(?:password|pwd)\s*=\s*(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s;&|]+)|(?<=://)[^\s/:@]+:[^\s/]+@""",
    re.IGNORECASE,
)
_LONG_QUOTATION = re.compile("(?<=“)[^“”]{300,}(?=”)")
_LONGEST_MESSAGE = 4000


def without_passwords(text: str) -> str:
    """A layer's address may hold one, and so may its name."""
    return _PASSWORD.sub("", text)


def presentable(text: str) -> str:
    """A message without passwords, and of a length that can be read, whatever it quotes of the user's data."""
    text = _LONG_QUOTATION.sub(lambda quotation: shortened(quotation[0]), without_passwords(text))
    return shortened(text, _LONGEST_MESSAGE)


class Log:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.choices: list[str] = []
        self.warnings: list[str] = []
        self._percent = 0.0

    def muted(self) -> Log:
        """For a trial, of which the user need not hear."""
        return _Muted(self.feedback)

    def progress(self, fraction: float) -> None:
        """Move the bar, never backwards, and stop if the user has cancelled."""
        if 100 * fraction > self._percent and 100 * fraction >= min(self._percent + 0.1, 100):
            self._percent = 100 * fraction
            self.feedback.setProgress(self._percent)
        self.check_cancelled()

    def check_cancelled(self) -> None:
        if self.feedback.isCanceled():
            raise Cancelled

    def stage(self, text: str, start: float, stop: float) -> Progress:
        """Announce a stage, and give the callback for its share of the bar."""
        self.progress(start)
        self.feedback.setProgressText(text)
        return part(self.progress, start, stop)

    def tell(self, text: str) -> None:
        """Say what was chosen or found, in the log and the report."""
        self.choices.append(presentable(text))
        self.feedback.pushInfo(self.choices[-1])

    def warn(self, text: str) -> None:
        """Say what was left out or mended, in the log and the report."""
        self.warnings.append(presentable(text))
        self.feedback.pushWarning(self.warnings[-1])


class _Muted(Log):
    def tell(self, text: str) -> None:
        self.choices.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
