import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem

from agglomeration.processing_provider.layers.frame import sample_rows
from support.running import grid_layer, point_layer, run


@pytest.mark.parametrize("size", [5000, 1_100_000])
def test_a_sample_spans_the_points_in_any_row_order(size):
    xy = np.random.default_rng(0).random((size, 2))
    sample = xy[sample_rows(xy)]
    assert np.array_equal(sample, xy[::-1][sample_rows(xy[::-1])])
    assert np.quantile(sample, (0.1, 0.9), axis=0).ravel() == pytest.approx([0.1, 0.1, 0.9, 0.9], abs=0.03)


@pytest.mark.parametrize(
    ("lacking", "said"),
    [("INPUT", "has no CRS, but the main layer has one"), ("REGIONS", "has a CRS, but the main layer has none")],
)
def test_the_message_says_which_of_two_layers_lacks_a_crs(lacking, said):
    layers = {"REGIONS": grid_layer(2, 1), "INPUT": point_layer([(5, 5)])}
    layers[lacking].setCrs(QgsCoordinateReferenceSystem())
    assert f"(points or a table): this layer {said}" in run("countbyregion", **layers).warnings
