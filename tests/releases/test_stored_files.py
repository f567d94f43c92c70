"""What users stored with a release opens whole, and gives the numbers that it gave then."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from osgeo import ogr
from scipy.io import mmread

from agglomeration.algorithms.sard import SardModel
from support.interface import breaks
from support.releases import FILES, RECORDS, entries, numbers

FIRST = RECORDS[0]
each_record = pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.version)


def differing(released, current):
    """The results that differ by more than another machine's rounding would."""

    def are_equal(old, new):
        largest = max((abs(value) for value in old if isinstance(value, float)), default=0)
        return new == pytest.approx(old, rel=0, abs=1e-7 * largest)

    return [key for key, values in released.items() if not are_equal(values, current[key])]


def differing_use(record, name, folder):
    use = record["uses"][name]
    return differing(use["numbers"], numbers(record.replay(use, folder), use["numbers"]))


def differing_derivatives(record, matrices):
    """Read a folder of matrices as the manual says, and apply it to the released values."""
    released = record["uses"]["matrices"]["numbers"]
    ids = pd.read_csv(matrices / "ids.csv", dtype=str).id
    values = pd.Series(released.pop("OUTPUT.start"), released["OUTPUT.id"])[ids].to_numpy()
    found = {
        f"OUTPUT.d{axes}": (mmread(str(matrices / f"M{axes}.mtx")) @ values).tolist()
        for axes in ("x", "y", "xx", "yy", "xy")
    }
    return differing(released, {"OUTPUT.id": ids.tolist(), **found})


@pytest.mark.parametrize(("version", "name"), entries("uses"))
def test_a_stored_file_gives_the_released_numbers(copies, version, name, tmp_path):
    assert differing_use(copies[version], name, tmp_path) == []


@each_record
def test_stored_matrices_and_new_ones_read_alike(copies, record, tmp_path):
    record = copies[record.version]
    record.replay(record["uses"]["matrices"], tmp_path)
    assert differing_derivatives(record, record.folder / FILES / "matrices") == []
    assert differing_derivatives(record, tmp_path / "MATRICES") == []


@pytest.mark.parametrize(
    "path",
    [path for record in RECORDS for path in sorted((record.folder / FILES).glob("*.json"))],
    ids=lambda path: f"{path.parts[-3]}-{path.stem}",
)
def test_a_stored_model_opens_whole_in_the_library(path):
    stored = {key: value for key, value in json.loads(path.read_text()).items() if not key.startswith("format")}
    assert breaks(stored, asdict(SardModel.from_json(path.read_text()))) == []


# The rest shows that those tests can fail: each part of each file reaches the numbers that are compared.


@pytest.fixture
def spoilt(tmp_path):
    return FIRST.copy_to(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "part", "result"),
    [
        ("regions", "coefficients.control_gamma", "OUTPUT.forecast"),
        ("regions", "kernels.repulsion.decay", "OUTPUT.effect_r"),
        ("regions", "years", "TOTAL_END"),
        ("regions_paper", "coefficients.gamma_a", "OUTPUT.effect_a"),
        ("regions_fallback", "fallback.coefficients.gamma_long", "OUTPUT.effect_a"),
        ("raster", "coefficients.gamma_s", "TOPOGRAPHY_EFFECT"),
    ],
)
def test_a_model_that_is_misread_by_a_thousandth_is_noticed(spoilt, tmp_path, name, part, result):
    path = spoilt.folder / FILES / f"{name}.json"
    model = holder = json.loads(path.read_text())
    *keys, last = part.split(".")
    for key in keys:
        holder = holder[key]
    holder[last] *= 1.001
    path.write_text(json.dumps(model))
    assert result in differing_use(spoilt, f"forecast from {name}", tmp_path)


@pytest.mark.parametrize(
    ("edit", "use", "result"),
    [
        ("cost = 1.001 * cost", "spacing on links", "OUTPUT.observed"),
        ("unit = 'km'", "spacing on links", "OUTPUT.unit"),
        ("cost = 10", "clusters on links", "SUMMARY.global_extent"),
    ],
)
def test_misread_links_are_noticed(spoilt, tmp_path, edit, use, result):
    ogr.Open(str(spoilt.folder / FILES / "links.gpkg"), update=1).ExecuteSQL(f'UPDATE "OUTPUT" SET {edit}')
    assert result in differing_use(spoilt, use, tmp_path)


def test_matrices_in_another_order_are_noticed(spoilt):
    matrices = spoilt.folder / FILES / "matrices"
    ids = pd.read_csv(matrices / "ids.csv", dtype=str)
    ids.assign(id=np.roll(ids.id, 1)).to_csv(matrices / "ids.csv", index=False)
    assert "OUTPUT.dxy" in differing_derivatives(spoilt, matrices)
