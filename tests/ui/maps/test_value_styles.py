import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRenderContext, QgsSingleBandGrayRenderer

from agglomeration.processing_provider.layers.grid import as_dataset, unplaced_grid
from agglomeration.ui import palette
from agglomeration.ui.maps import raster_styles, styles
from support.running import point_layer


def test_labels_have_units_and_no_exponents():
    assert palette.class_labels([-0.00002, 999.7, 12345], "%") == [
        "< −0.00002%",
        "−0.00002 to 1,000%",
        "1,000 to 12,345%",
        "≥ 12,345%",
    ]


def test_one_great_city_does_not_leave_the_towns_blank():
    density = np.concatenate([[1000.0], np.linspace(1, 9, 400), np.zeros(10_000)])
    assert len(set(np.digitize(density[1:], palette.peak_breaks(density)))) >= 4


@pytest.mark.parametrize("values", [[0.0, 0.0], [2.0, 2.0], [np.nan, 1.0], [np.nan, np.inf]])
def test_flat_or_missing_values_still_get_rising_breaks(values):
    values = np.array(values)
    peaks, swings, film = palette.peak_breaks(values), palette.swing_breaks(values), palette.film_breaks(values, values)
    for breaks, count in ((peaks, 5), (swings, 6), (film, 5)):
        assert (np.diff(breaks) > 0).sum() == count - 1


def test_null_has_a_class_and_strong_points_lie_on_top():
    values = np.array([-9, -1, 0, 0.1, 2, 9, np.nan])
    layer = point_layer([(x, 0) for x in range(7)], **{'a "b"': [*values[:-1].tolist(), None]})
    styles.diverging("value", values, "%")(layer, {"value": 'a "b"'})
    renderer, context, levels = layer.renderer(), QgsRenderContext(), []
    renderer.startRender(context, layer.fields())
    for row in layer.getFeatures():
        context.expressionContext().setFeature(row)
        levels.append(renderer.symbolForFeature(row, context).symbolLayer(0).renderingPass())
    (key,) = renderer.legendKeysForFeature(row, context)
    renderer.stopRender(context)
    assert {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}[key] == "No value"
    assert renderer.usingSymbolLevels()
    assert min(levels[0], levels[5]) > levels[2] == 0


@pytest.fixture
def raster(tmp_path):
    bands = np.arange(8.0).reshape(2, 2, 2)
    dataset = as_dataset(bands, *unplaced_grid((2, 2), (1, 1)).placement)
    gdal.Translate(str(tmp_path / "bands.tif"), dataset)
    layer = QgsRasterLayer(str(tmp_path / "bands.tif"))
    raster_styles.peaks(bands[0], " per km²")(layer, {})
    return layer


def labels(layer):
    return [item.label for item in layer.renderer().shader().rasterShaderFunction().colorRampItemList()]


def test_another_band_gets_its_own_classes_with_the_unit(raster):
    raster.renderer().setOpacity(0.5)
    raster_styles.show_band(raster, 2, [1, 2, 3, 4, 5000])
    assert (raster.renderer().usesBands(), raster.renderer().opacity()) == ([2], 0.5)
    assert labels(raster)[::5] == ["< 1 per km² (no colour)", "≥ 5,000 per km²"]


def test_paging_leaves_the_users_own_style_and_skips_a_band_that_is_gone(raster):
    raster_styles.classes([7], ["red", "blue"])(raster, {})
    for band in (2, 3):
        raster_styles.show_band(raster, band, [1, 2, 3, 4, 5])
        assert (raster.renderer().usesBands(), labels(raster)) == ([2], ["< 7", "≥ 7"])
    raster.setRenderer(QgsSingleBandGrayRenderer(raster.dataProvider(), 2))
    raster_styles.show_band(raster, 1, [1, 2, 3, 4, 5])
    assert (raster.renderer().type(), raster.renderer().usesBands()) == ("singlebandgray", [1])
