"""Writing files that are not vector layers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...framework.declarations import NewFile
from ...framework.outputs import Outputs
from ...framework.provenance import in_words
from ...framework.staging.changes import writing
from ...framework.staging.staged_file import StagedFile

if TYPE_CHECKING:
    from ....ui.reports.builder import Report


@contextmanager
def new_file(outputs: Outputs, label: str, path: Path, *, is_layer: bool = False) -> Iterator[Path]:
    """Gives the path to write to. That file, and any written beside it, go to ``path`` if the run succeeds."""
    target = path.resolve()
    with writing(label):
        yield outputs.stage(target, lambda: StagedFile(label, target, is_layer=is_layer)).path


def write_text(outputs: Outputs, output: NewFile, text: str) -> None:
    if outputs.wants(output):
        with new_file(outputs, output.label, Path(outputs.path(output))) as draft:
            draft.write_text(text, encoding="utf-8")


def write_report(outputs: Outputs, output: NewFile, report: Report) -> None:
    """Write the report, closed by the run's notes and parameters."""
    run = outputs.provenance
    report.about_the_run(run.warnings, run.choices, in_words(outputs.inputs.algorithm.PARAMETERS, run.settings))
    write_text(outputs, output, report.html())
