"""A file that was cut short never replaces a good one."""

import resource
import signal
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

import headless
from agglomeration.algorithms import InputError
from agglomeration.ui.desktop.project_runs import runs_in
from agglomeration.ui.desktop.saving import fleeting, save_run
from agglomeration.ui.files import require_whole
from agglomeration.ui.maps.saved_styles import save_style
from support.destinations import content, quotients
from support.running import MEMORY, grid_layer, run

VECTORS = ["csv", "shp", "geojson", "gpkg", "xlsx", "gml", "kml"]
# What fails as a file is closed by its last reference would reach the user as a bare traceback.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@contextmanager
def no_room_beyond(size):
    """The system refuses to let any file grow past this size, as it does on a full disk."""
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def regions(side=10):
    return grid_layer(side, side, a=range(side**2), b=range(side**2, 0, -1))


def write(path, side=10):
    if path.suffix in (".pdf", ".png"):
        run("exportmaps", INPUT=quotients(MEMORY).layer(), SECTORS="a", OUTPUT=path)
    elif path.suffix in (".tif", ".bil"):
        run("sardsimulate", DURATION=0.001, FRAMES=1, OUTPUT=path)
    else:
        quotients(path, regions=regions(side))


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    for suffix in ("pdf", "png", "shp", "geojson", "xlsx", "gml"):
        write(folder / f"out.{suffix}")
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".cpg"}


@settings(max_examples=25)
@given(share=st.floats(0, 1))
def test_a_file_that_ends_early_is_never_taken_for_whole(whole_files, share):
    folder = headless.scratch_folder()
    for name, whole in whole_files.items():
        (folder / name).write_bytes(whole)
        require_whole(folder / name)
        (folder / name).write_bytes(whole[: int(share * (len(whole) - 2))])
        with pytest.raises(OSError, match="cut short"):
            require_whole(folder / name)
        (folder / name).write_bytes(whole)


@pytest.mark.parametrize("name", ["out.pdf", "out.png", "out.xlsx"])
def test_bytes_that_were_lost_from_the_middle_are_noticed(tmp_path, whole_files, name):
    whole = whole_files[name]
    (tmp_path / name).write_bytes(whole[: len(whole) // 2] + whole[len(whole) // 2 + 100 :])
    with pytest.raises(OSError, match="cut short"):
        require_whole(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "cut", "side"),
    [
        *((f"out.{suffix}", f"out.{suffix}", 10) for suffix in ["pdf", "png", "tif", "bil", *VECTORS]),
        ("out.shp", "out.dbf", 10),
        ("out.csv", "out.qml", 2),
    ],
)
def test_without_room_for_the_last_bytes_the_old_files_stay(tmp_path, name, cut, side):
    write(tmp_path / name, side)
    before = content(tmp_path)
    with pytest.raises(QgsProcessingException, match=r"could not be written.*the disk has room"):  # noqa: SIM117
        with no_room_beyond((tmp_path / cut).stat().st_size - 200):
            write(tmp_path / name, side)
    assert content(tmp_path) == before


def test_a_style_that_finds_no_room_leaves_the_old_one(tmp_path):
    layer, before = QgsVectorLayer(quotients(tmp_path / "out.shp")["OUTPUT"]), content(tmp_path)
    with pytest.raises(OSError, match=r"out\.qml"), no_room_beyond(5000):
        save_style(layer, tmp_path / "out.shp")
    assert content(tmp_path).keys() == before.keys()
    assert (tmp_path / "out.qml").read_bytes() == before["out.qml"]


def test_a_run_that_finds_no_room_is_not_taken_for_saved(tmp_path):
    project, result = QgsProject(), quotients(MEMORY, regions=regions(40))
    project.setFileName(str(tmp_path / "study.qgz"))
    project.addMapLayer(result.context.takeResultLayer(result["OUTPUT"]))
    (found,) = runs_in(project).values()
    with pytest.raises(InputError, match="could not be saved"), no_room_beyond(300_000):
        save_run(found)
    assert (fleeting(found), content(tmp_path)) == (found.layers, {})
    project.clear()
