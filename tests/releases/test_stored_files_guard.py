"""The tests of stored files can fail: each part of each file reaches the numbers that are compared."""

import json

import numpy as np
import pandas as pd
import pytest
from osgeo import ogr

from support.releases import FILES, RECORDS, differences_in_derivatives, differences_in_use

pytestmark = pytest.mark.slow


def named(differences):
    return [line.split()[0] for line in differences]


def a_thousandth_more(value):
    return 1.001 * value


@pytest.fixture
def spoilt(tmp_path):
    return RECORDS[0].copy_to(tmp_path)


@pytest.mark.parametrize(
    ("name", "part", "misread", "result"),
    [
        ("regions", "coefficients.control_gamma", a_thousandth_more, "OUTPUT.forecast"),
        ("regions", "kernels.repulsion.decay", a_thousandth_more, "OUTPUT.effect_r"),
        ("regions", "years", a_thousandth_more, "TOTAL_END"),
        ("regions_paper", "coefficients.gamma_a", a_thousandth_more, "OUTPUT.effect_a"),
        ("regions_paper", "conventions", lambda _: "kilometres", "OUTPUT.forecast"),
        ("regions_fallback", "fallback.coefficients.gamma_long", a_thousandth_more, "OUTPUT.effect_a"),
        ("regions_densities", "star_size", lambda _: 20, "OUTPUT.forecast"),
        ("regions_densities", "inputs.values", lambda _: "totals", "OUTPUT.forecast"),
        ("regions_densities", "inputs", lambda inputs: {k: v for k, v in inputs.items() if k != "area"}, "TOTAL_START"),
        ("raster", "coefficients.gamma_s", a_thousandth_more, "TOPOGRAPHY_EFFECT"),
    ],
)
def test_a_misread_model_is_noticed(spoilt, tmp_path, name, part, misread, result):
    path = spoilt.folder / FILES / f"{name}.json"
    model = holder = json.loads(path.read_text())
    *keys, last = part.split(".")
    for key in keys:
        holder = holder[key]
    holder[last] = misread(holder[last])
    path.write_text(json.dumps(model))
    assert result in named(differences_in_use(spoilt, f"forecast from {name}", tmp_path))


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
    assert result in named(differences_in_use(spoilt, use, tmp_path))


def test_matrices_in_another_order_are_noticed(spoilt):
    matrices = spoilt.folder / FILES / "matrices"
    ids = pd.read_csv(matrices / "ids.csv", dtype=str)
    ids.assign(id=np.roll(ids.id, 1)).to_csv(matrices / "ids.csv", index=False)
    assert "OUTPUT.dxy" in named(differences_in_derivatives(spoilt, matrices))
