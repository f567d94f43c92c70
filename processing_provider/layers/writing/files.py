"""Writing files that are not vector layers, and saying why any output could not be written."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ....algorithms import InputError
from ...framework.declarations import NewFile
from ...framework.outputs import Outputs
from ...framework.storage import Place

if TYPE_CHECKING:
    from ....ui.reports.builder import Report


@contextmanager
def new_file(outputs: Outputs, label: str, path: Path) -> Iterator[Path]:
    """Guards the writing of a file that is not a layer."""
    outputs.log.check_cancelled()
    outputs.start(Place(path))
    try:
        yield path
    except OSError as error:
        raise failure(label, str(error)) from None


def write_text(outputs: Outputs, output: NewFile, text: str) -> None:
    if outputs.wants(output):
        with new_file(outputs, output.label, Path(outputs.path(output))) as path:
            path.write_text(text, encoding="utf-8")
        outputs.results[output.name] = str(path)


def write_report(outputs: Outputs, output: NewFile, report: Report) -> None:
    """Write the report, closed by the run's notes and parameters."""
    run = outputs.provenance
    report.about_the_run(run.warnings, run.choices, run.settings)
    write_text(outputs, output, report.html())


def failure(label: str, cause: str) -> InputError:
    return InputError(
        f"“{label}” could not be written ({cause.strip() or 'no cause given'}). Check that the disk has room, that "
        "you may write to the folder, and that no other program has the file open."
    )
