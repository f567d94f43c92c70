"""Writing files that are not vector layers, and saying why any output could not be written."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ....algorithms import InputError
from ...framework.declarations import NewFile
from ...framework.job import Job
from ...framework.storage import Place

if TYPE_CHECKING:
    from ....ui.reports.builder import Report


@contextmanager
def new_file(job: Job, label: str, path: Path) -> Iterator[Path]:
    """Guards the writing of a file that is not a layer."""
    job.progress(0)
    job.outputs.start(Place(path))
    try:
        yield path
    except OSError as error:
        raise failure(label, str(error)) from None


def write_text(job: Job, output: NewFile, text: str) -> None:
    if output.is_given(job):
        with new_file(job, output.label, Path(output.path(job))) as path:
            path.write_text(text, encoding="utf-8")
        job.results[output.name] = str(path)


def write_report(job: Job, output: NewFile, report: Report) -> None:
    """Write the report, closed by the run's notes and parameters."""
    report.about_the_run(job.warnings, job.choices, job.outputs.settings())
    write_text(job, output, report.html())


def failure(label: str, cause: str) -> InputError:
    return InputError(
        f"“{label}” could not be written ({cause.strip() or 'no cause given'}). Check that the disk has room, that "
        "you may write to the folder, and that no other program has the file open."
    )
