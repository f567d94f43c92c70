import io

import matplotlib
import numpy as np
import pytest
from PIL import Image

from agglomeration.ui.reports import charts, fonts, value_maps

POINTS = np.random.default_rng(0).uniform(0, 1, (300, 2))


def ranked(name):
    return charts.png(charts.ranking("x", [name, "Łódź"]))


@pytest.mark.filterwarnings("error::UserWarning")
def test_japanese_names_are_drawn_and_matplotlib_stays_as_it_was():
    if not fonts._installed():
        pytest.skip("no Japanese font")
    before = list(matplotlib.rcParams["font.family"]), len(matplotlib.font_manager.fontManager.ttflist)
    assert ranked("家具") != ranked("機械")
    assert (matplotlib.rcParams["font.family"], len(matplotlib.font_manager.fontManager.ttflist)) == before


@pytest.mark.filterwarnings("error::UserWarning")
def test_without_a_font_they_are_boxes_and_nothing_is_said(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    assert ranked("家具") == ranked("□□")


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)))


def test_keys_and_labels_are_never_cut_off():
    wide_key = value_maps.amount_map(POINTS, 1e10 * POINTS[:, 0], "Wages and salaries of all establishments")
    for picture in map(pixels, (wide_key, ranked("W" * 36))):
        assert picture[:, [0, 1, -2, -1]].min() == 255


@pytest.mark.parametrize(
    "values",
    [np.exp(20 * POINTS[:, 0]), 100 + 5 * POINTS[:, 0], np.maximum(POINTS[:, 0] - 0.5, 0)],
    ids=["skewed", "narrow", "zeros"],
)
def test_amounts_use_all_the_shades(values, monkeypatch):
    monkeypatch.setattr(value_maps, "class_map", lambda canvas, values, breaks, *_: np.digitize(values, breaks))
    shades = np.bincount(value_maps.amount_map(POINTS, values, ""))
    assert np.count_nonzero(shades) >= 5
    assert shades.max() <= max(len(values) / 3, (values == 0).sum() + 1)
