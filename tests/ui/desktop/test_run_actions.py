"""The panel's “Export maps”, with the file dialog answered."""

import os
import stat
from pathlib import Path

import pytest
from qgis.core import QgsProject
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtWidgets import QFileDialog

from agglomeration.ui.desktop import run_actions
from agglomeration.ui.desktop.project_runs import runs_in
from support.destinations import quotients
from support.rasters import pdf_texts
from support.running import MEMORY


class Window:
    """The two parts of the desktop that the panel's actions speak through."""

    def __init__(self):
        self.bar = QgsMessageBar()

    def messageBar(self):
        return self.bar

    def mainWindow(self):
        return None


@pytest.fixture
def export(monkeypatch):
    project, result, window = QgsProject(), quotients(MEMORY), Window()
    project.addMapLayer(result.context.takeResultLayer(result["OUTPUT"]))

    def export_to(path):
        (found,) = runs_in(project).values()
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), "PDF (*.pdf)"))
        with run_actions.telling_problems(window):
            run_actions.export_maps(window, found, found.maps[0])
        return window.bar.currentItem().text()

    yield export_to
    project.clear()


def test_maps_are_not_made_in_a_folder_that_is_for_its_owner_alone(tmp_path, monkeypatch, export):
    """On Windows such a folder's files stay private wherever they are moved."""
    replace, modes = os.replace, []

    def noting_the_folder(source, target):
        modes.append(stat.S_IMODE(Path(source).parent.stat().st_mode))
        replace(source, target)

    monkeypatch.setattr(os, "replace", noting_the_folder)
    assert export(tmp_path / "atlas.pdf") == "The maps are in atlas.pdf"
    assert (len(pdf_texts(tmp_path / "atlas.pdf")), os.listdir(tmp_path)) == (2, ["atlas.pdf"])
    (tmp_path / "ordinary").mkdir()
    assert modes == [stat.S_IMODE((tmp_path / "ordinary").stat().st_mode)]


def test_an_atlas_that_is_open_in_a_viewer_is_refused_before_any_page_is_drawn(tmp_path, monkeypatch, export):
    def held(*_):
        raise PermissionError

    (tmp_path / "atlas.pdf").write_text("old")
    monkeypatch.setattr(os, "replace", held)
    assert "is open in another program" in export(tmp_path / "atlas.pdf")


def test_an_unexpected_error_is_a_sentence_in_the_message_bar(qgis_app):
    window = Window()
    with run_actions.telling_problems(window):
        raise KeyError("gone")
    assert window.bar.currentItem().text().startswith("Agglomeration met an error that it did not expect.")
