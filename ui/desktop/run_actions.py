"""What the panel's buttons do with a run, and what they tell the user."""

from __future__ import annotations

import html
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Callable

from qgis.core import Qgis, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QDir, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QProgressDialog, QPushButton
from qgis.utils import OverrideCursor

from ...algorithms import Cancelled, InputError
from ..files import is_held
from ..problems import unexpected
from ..resources import PAGE_FORMATS, tr
from .project_runs import Run, runs_in
from .saving import file_name, fleeting, is_temporary, save_run

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

_SECONDS_SHOWN = 20


def open_file(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _tell(iface: QgisInterface, text: str, buttons: Mapping[str, Callable[[], object]] | None = None) -> None:
    message = iface.messageBar().createMessage("Agglomeration", html.escape(text))
    for label, action in (buttons or {}).items():
        button = QPushButton(label)
        button.clicked.connect(lambda _=False, action=action: action())
        message.layout().addWidget(button)
    iface.messageBar().pushWidget(message, Qgis.MessageLevel.Success, _SECONDS_SHOWN)


@contextmanager
def telling_problems(iface: QgisInterface) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        iface.messageBar().pushCritical("Agglomeration", html.escape(str(error)))
    except ImportError as error:
        iface.messageBar().pushCritical("Agglomeration", tr("This needs the Python package {0}.").format(error.name))
    except Exception as error:
        sentences, _, details = unexpected(error, tr("That step was not completed.")).partition("\n\n")
        iface.messageBar().pushMessage("Agglomeration", sentences, html.escape(details), Qgis.MessageLevel.Critical, 0)


def export_maps(iface: QgisInterface, run: Run, layer: QgsMapLayer) -> None:
    """Ask for a name, write the pages, and leave their layout in the project."""
    from ..maps.adoption import caption_of
    from ..maps.printing.export import export, page_files
    from .layouts import add_layout

    suggested = Path(run.project.absolutePath() or QDir.homePath(), f"{file_name(run.title)}.pdf")
    name, chosen = QFileDialog.getSaveFileName(iface.mainWindow(), tr("Export maps"), str(suggested), PAGE_FORMATS)
    if not name:
        return
    path = Path(name if name.lower().endswith((".pdf", ".png")) else name + chosen[-5:-1])
    files = page_files(path, caption_of(layer).pages)
    for held in filter(is_held, files):
        raise InputError(tr("{0} is open in another program. Close it, or choose another name.").format(held))
    atlas = add_layout(run, layer)
    if atlas.warning:
        iface.messageBar().pushWarning("Agglomeration", html.escape(atlas.warning))
    bar = QProgressDialog(tr("Drawing the pages"), tr("Cancel"), 0, 100, iface.mainWindow())
    bar.setWindowModality(Qt.WindowModality.ApplicationModal)
    bar.setMinimumDuration(500)

    def progress(share: float) -> None:
        bar.setValue(min(int(100 * share), 99))
        if bar.wasCanceled():
            raise Cancelled

    edit = {tr("Edit the layout"): partial(_edit, iface, atlas.layout.name())}
    try:
        # Written aside, so that an earlier file outlasts a failure or Cancel.
        with _folder_beside(path) as aside:
            export(atlas, [Path(aside, file.name) for file in files], progress)
            for file in files:
                Path(aside, file.name).replace(file)
    except Cancelled:
        _tell(iface, tr("Cancelled. No file was written, but the layout is in the project."), edit)
    except OSError as error:
        problem = tr("{0} could not be written: {1}. Check that the disk has room, or choose another folder.")
        raise InputError(problem.format(path, error.strerror or error)) from error
    else:
        written = files[0] if len(files) == 1 else path.parent
        text = tr("The maps are in {0}").format(written.name)
        _tell(iface, text, {tr("Open"): partial(open_file, written), **edit})
    finally:
        bar.close()
        bar.deleteLater()


@contextmanager
def _folder_beside(path: Path) -> Iterator[Path]:
    """An ordinary folder. On Windows, what is made in one of Python's temporary ones stays its author's alone."""
    folder = path.with_name(f".maps-{uuid.uuid4().hex[:8]}")
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _edit(iface: QgisInterface, name: str) -> None:
    if (layout := QgsProject.instance().layoutManager().layoutByName(name)) is not None:
        iface.openLayoutDesigner(layout)


def save(iface: QgisInterface, run: Run) -> None:
    """The project is saved too, or it would not know where the run now is. One that has no name gets one first."""
    if not run.project.fileName():
        iface.actionSaveProject().trigger()
        if not run.project.fileName():
            return
    with OverrideCursor(Qt.CursorShape.WaitCursor):
        package = save_run(run)
    iface.actionSaveProject().trigger()
    show = {tr("Show the folder"): partial(open_file, package.parent)}
    _tell(iface, tr("“{0}” is saved in {1}").format(run.title, package.name), show)


def keep_runs(iface: QgisInterface, project: QgsProject, former_folder: str) -> None:
    """As the project is written, put beside it whatever of its runs would be gone when it is opened again."""
    kept = []
    for run in runs_in(project).values():
        run.relink_report()
        if (layers := fleeting(run, former_folder)) or is_temporary(run.report):
            with telling_problems(iface):
                kept.append(save_run(run, layers))
    if kept:
        names = ", ".join(package.stem for package in kept)
        _tell(iface, tr("Results were saved beside the project: {0}").format(names))
