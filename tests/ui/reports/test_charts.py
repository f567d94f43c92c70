import io

import matplotlib
import numpy as np
import pytest
from PIL import Image
from qgis.PyQt.QtGui import QFontDatabase

from agglomeration.ui.reports import charts, value_maps

POINTS = np.random.default_rng(0).uniform(0, 1, (300, 2))


def ranked(name):
    return charts.png(charts.ranking("x", [name, "Łódź"]))


@pytest.mark.filterwarnings("error::UserWarning")
def test_japanese_names_are_drawn_and_matplotlib_stays_as_it_was(qgis_app):
    if not QFontDatabase().families(QFontDatabase.WritingSystem.Japanese):
        pytest.skip("no Japanese font")
    before = list(matplotlib.rcParams["font.family"]), len(matplotlib.font_manager.fontManager.ttflist)
    assert ranked("家具") != ranked("機械")
    assert (matplotlib.rcParams["font.family"], len(matplotlib.font_manager.fontManager.ttflist)) == before


@pytest.mark.filterwarnings("error::UserWarning")
def test_without_a_font_they_are_boxes_and_nothing_is_said(qgis_app):
    assert ranked("\u0378\u0378") == ranked("\u0379\u0379") != ranked("")  # Unicode has no such characters.


def blots(text):
    """The widths of the separate shapes in a large text, from left to right."""
    axes = charts.chart("", "", 8, 1.5)
    axes.set_axis_off()
    axes.text(0, 0.3, text, fontsize=30)
    inked = pixels(charts.png(axes)).min(axis=2).min(axis=0) < 200
    return np.diff(np.flatnonzero(np.diff(inked)))[::2].tolist()


def test_arabic_is_joined_and_a_name_runs_from_the_right_within_english(qgis_app):
    assert len(blots("حلب")) == 1
    wide, narrow = blots("ש")[0], blots("ו")[0]
    assert blots("שו") == pytest.approx([narrow, wide], abs=1)
    assert blots("שו 1 in") == pytest.approx([narrow, wide, *blots("1 in")], abs=2)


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
