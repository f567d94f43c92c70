"""A real process is killed at each step of putting its results in place."""

import signal
import subprocess
import sys

import pytest
from qgis.core import QgsVectorLayer

import headless
from support.destinations import content, in_package, quotients
from support.running import grid_layer, saved, table

RUN = """
import os, signal, sys
sys.path[:0] = ["scripts", "tests"]
from support.destinations import quotients
from support.running import grid_layer

output, step, count = sys.argv[1], sys.argv[2], int(sys.argv[3])

def die_at_step(frame, event, function):
    global count
    if event == "call" and frame.f_code.co_name == step and sys.argv[4] in frame.f_code.co_filename:
        count -= 1
        if not count:
            os.kill(os.getpid(), signal.SIGKILL)

regions = grid_layer(3, 1, a=[1, 2, 3], b=[3, 2, 1], note=["x" * 2_000_000 * ("gpkg" in output)] * 3)
import agglomeration.processing_provider.layers.writing.table_writer
sys.setprofile(die_at_step)
quotients(output, regions=regions)
"""


def killed(output, step, count, module):
    command = [sys.executable, "-c", RUN, str(output), step, str(count), module]
    assert subprocess.run(command, cwd=headless.ROOT, capture_output=True).returncode == -signal.SIGKILL


def visible(folder):
    return {name: value for name, value in content(folder).items() if not name.startswith(".agglomeration-unfinished")}


def old_layer(path):
    path.with_suffix(".qml").write_text("my style")
    return saved(grid_layer(2, 1, lq_a=[7.0, 8.0]), path)


@pytest.mark.parametrize("name", ["out.shp", pytest.param("out.gpkg", marks=pytest.mark.slow)])
def test_a_kill_amid_the_rows_changes_nothing_and_the_next_run_tidies_up(tmp_path, name):
    path, before = old_layer(tmp_path / name), content(tmp_path)
    killed(path, "values_of", 12, "schema.py")
    assert visible(tmp_path) == before != content(tmp_path)
    quotients(tmp_path / "other.csv")
    assert visible(tmp_path) == content(tmp_path)


@pytest.mark.slow
def test_a_kill_inside_the_transaction_keeps_the_layer_of_that_name(tmp_path):
    path, before = old_layer(tmp_path / "out.gpkg"), content(tmp_path)
    killed(in_package(path, "out"), "commit", 1, "sqlite_files.py")
    reader = f"from osgeo import ogr; file = ogr.Open({path!r}); print([row['lq_a'] for row in file[0]])"
    assert subprocess.run([sys.executable, "-c", reader], capture_output=True, text=True).stdout == "[7.0, 8.0]\n"
    assert before.items() <= visible(tmp_path).items()


@pytest.mark.slow
@pytest.mark.parametrize("renamed", [3, 11])
def test_a_half_replaced_shapefile_cannot_be_opened_and_the_next_run_puts_it_back(tmp_path, renamed):
    path, before = old_layer(tmp_path / "out.shp"), content(tmp_path)
    killed(path, "replace", renamed + 1, "pathlib")
    assert not QgsVectorLayer(path).isValid()
    quotients(tmp_path / "other.gpkg")
    assert {name: value for name, value in content(tmp_path).items() if name != "other.gpkg"} == before
    assert table(path).lq_a.tolist() == [7, 8]
