import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterFileWriter, QgsRasterLayer

from agglomeration.processing_provider.framework.staging.formats import ONE_BAND_DRIVERS, RARE_DRIVERS, RASTER_DRIVERS
from support.destinations import content
from support.rasters import write_raster
from support.running import Log, grid_layer, run, saved

DENSITY = np.where(np.eye(12, 15), np.nan, np.arange(180).reshape(12, 15) / 7 + 1)


def simulate(folder, log=None, **outputs):
    start = folder / "start.tif"
    return run(
        "sardsimulate", log, INPUT=(start.exists() and start) or write_raster(start, DENSITY), DURATION=1e-4, **outputs
    )


def described(path):
    raster = gdal.Open(str(path))
    bands = [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]
    layout = np.round(raster.GetGeoTransform(), 6), QgsRasterLayer(str(path)).crs().authid()
    return raster.ReadAsArray(), [band.GetNoDataValue() for band in bands], layout, [b.GetDescription() for b in bands]


def values(path):
    raster = gdal.Open(str(path))
    return np.where(raster.GetRasterBand(1).GetMaskBand().ReadAsArray(), raster.ReadAsArray(), np.nan)


def test_every_format_on_offer_keeps_values_bands_and_nodata(qgis_app, tmp_path):
    expected = described(simulate(tmp_path, SERIES=tmp_path / "expected.tif")["SERIES"])
    assert expected[0][0] == pytest.approx(DENSITY, nan_ok=True)
    for suffix in qgis_app.processingRegistry().providerById("agglomeration").supportedOutputRasterLayerExtensions():
        (tmp_path / f"{suffix}.{suffix}.aux.xml").write_text("<PAMDataset><SRS>EPSG:3857</SRS></PAMDataset>")
        np.testing.assert_equal(
            described(simulate(tmp_path, SERIES=tmp_path / f"{suffix}.{suffix}")["SERIES"]), expected
        )


@pytest.mark.parametrize("suffix", ["asc", "bt", "grd", "map", "mpr", "nc", "rst", "sdat"])
def test_a_script_can_write_one_band_to_formats_that_hold_no_more(tmp_path, suffix):
    expected = described(simulate(tmp_path, OUTPUT=tmp_path / "expected.tif")["OUTPUT"])
    written = simulate(tmp_path, OUTPUT=tmp_path / f"a.{suffix}")["OUTPUT"]
    assert values(written) == pytest.approx(expected[0], nan_ok=True)
    np.testing.assert_equal(described(written)[2], expected[2])
    with pytest.raises(QgsProcessingException, match="would not keep all its values"):
        simulate(tmp_path, SERIES=tmp_path / f"frames.{suffix}")


@pytest.mark.parametrize("suffix", RARE_DRIVERS)
def test_a_script_can_write_rare_formats(tmp_path, suffix):
    expected = simulate(tmp_path, SERIES=tmp_path / "a.tif")["SERIES"]
    if gdal.GetDriverByName(RARE_DRIVERS[suffix]).CreateCopy(str(tmp_path / f"b{suffix}"), gdal.Open(expected)) is None:
        pytest.skip("this GDAL cannot write the format by itself")
    written = simulate(tmp_path, SERIES=tmp_path / f"a{suffix}")["SERIES"]
    np.testing.assert_equal(values(written), values(expected))


def test_other_formats_are_refused_before_any_work(tmp_path):
    saved(grid_layer(2, 1), tmp_path / "out.gpkg")
    write_raster(tmp_path / "start.tif", DENSITY)
    before, log = content(tmp_path), Log()
    written = {suffix[1:] for suffix in (*RASTER_DRIVERS, *RARE_DRIVERS, *ONE_BAND_DRIVERS)}
    for suffix in {*QgsRasterFileWriter.supportedFormatExtensions(), "png", "gpkg", "vrt"} - written:
        with pytest.raises(QgsProcessingException, match=r"Choose one of \.tif"):
            simulate(tmp_path, log, OUTPUT=tmp_path / f"out.{suffix}")
    assert log.percents == []
    assert content(tmp_path) == before
