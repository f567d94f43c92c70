"""Running out of disk or memory, under the system's own limits."""

import resource
import signal
import subprocess

import numpy as np
import pytest

from command_line import qgis_process
from support.running import grid_layer, memory_layer, point_layer, saved


def limited(kind, limit, algorithm, **parameters):
    def impose():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(kind, (limit, limit))

    runner = qgis_process()
    command = [runner.program, *runner.arguments(algorithm, parameters)]
    return subprocess.run(
        command, env=runner.environment, preexec_fn=impose, restore_signals=False, capture_output=True, text=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["points.gpkg", "points.csv", "points.shp"])
def test_a_full_disk_is_an_error_and_leaves_no_short_file(tmp_path, name):
    rows = saved(memory_layer("None", {"code": ["000"], "n": [60_000], "note": ["x" * 40]}), tmp_path / "rows.csv")
    given = {
        "REGIONS": saved(grid_layer(1, 1), tmp_path / "r.gpkg"),
        "ID_FIELD": "id",
        "INPUT": rows,
        "REGION_FIELD": "code",
    }
    done = limited(
        resource.RLIMIT_FSIZE, 2_000_000, "scatterestablishments", **given, COUNT_FIELD="n", OUTPUT=tmp_path / name
    )
    assert done.returncode
    assert "could not be written" in done.stdout + done.stderr
    assert not list(tmp_path.glob("points*"))


@pytest.mark.slow
def test_under_a_memory_cap_a_large_grid_is_refused_with_a_remedy(tmp_path):
    points = saved(point_layer(np.random.default_rng(0).uniform(0, 100, (50, 2)).tolist()), tmp_path / "points.gpkg")
    done = limited(
        resource.RLIMIT_AS, 6 * 10**9, "urbanizationindex", INPUT=points, BANDWIDTH=0.06, OUTPUT=tmp_path / "u.csv"
    )
    assert "would need about" in done.stdout + done.stderr
    assert "would fit" in done.stdout + done.stderr
