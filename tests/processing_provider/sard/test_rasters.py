"""Rasters as users bring them: on different grids, in degrees, with several bands, or damaged."""

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRasterLayer
from scipy import ndimage
from scipy.io import netcdf_file

from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.sard import SardModel
from agglomeration.processing_provider.framework.log import Log
from agglomeration.processing_provider.layers.common_cells import on_common_cells
from agglomeration.processing_provider.layers.frame import Frame
from agglomeration.processing_provider.layers.grid import Image
from agglomeration.ui.captions import stored_record
from support import running
from support.grids import KM, OTHER_CELLS, counted_on, raster, scaled, summed
from support.running import MEMORY, UTM, run

STILL = {"DURATION": 1e-9, "FRAMES": 1, "GAMMA_A": 0}
QUICK = {"YEARS": 10, "SIMULATIONS": 99, "DECAYS": "0.5", "RADII": "3,5", "FORCES": MEMORY}


def towns(side, seed=0):
    """People on fine cells: a few towns, and rough everywhere."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:side, :side] / side
    peaks = sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.005) for a, b in rng.random((6, 2)))
    return (1 + 20 * peaks) * rng.lognormal(0, 0.3, (side, side))


def grown(people):
    """By 10% everywhere, give or take a chance 1% of that on each cell."""
    return people * np.random.default_rng(2).normal(1.1, 0.001, people.shape)


def row_areas(transform, rows):
    """The km² of a cell in each row of a raster in degrees."""
    west, width, _, north, _, height = transform
    area = pyproj.Geod(ellps="WGS84").polygon_area_perimeter
    x, tops = [west, west + width, west + width, west], north + height * np.arange(rows)
    return np.array([[abs(area(x, [y, y, y + height, y + height])[0]) / 1e6] for y in tops])


FINE = {UTM: scaled(KM, 0.2), "EPSG:4326": (9, 0.002, 0, 60, 0, -0.002), "EPSG:4258": (9, 0.08, 0, 55, 0, -0.08)}


@pytest.mark.parametrize(
    ("crs", "start", "end", "values"),
    [(UTM, 4, 1, 0), (UTM, 2, 4, 1), (UTM, 5, 2, 0), ("EPSG:4326", 4, 1, 0), ("EPSG:4258", 2, 4, 0)],
)
def test_equal_growth_on_other_cells_shows_no_force(tmp_path, crs, start, end, values):
    people = towns(120)
    dates = {
        name: raster(tmp_path / f"{name}.tif", summed(date, size) / size ** (2 * values), scaled(FINE[crs], size), crs)
        for name, size, date in (("START", start, people), ("END", end, grown(people)))
    }
    options = {**QUICK, "RADII": "", "DECAYS": ""} if crs == "EPSG:4258" else QUICK
    result = run("sardestimateraster", **dates, VALUES=values, **options)
    assert "The data support none of the forces" in result.infos
    assert "left out" not in result.warnings


@settings(max_examples=60)
@given(*[st.integers(1, 5)] * 2, *[st.integers(0, 6)] * 3, st.booleans())
def test_common_cells_hold_what_the_ground_held(own, other, skipped, more_rows, more_columns, totals):
    people, crs = towns(250), QgsCoordinateReferenceSystem(UTM)
    people[40, 40] = np.nan
    step = np.gcd(own, other)
    images = [
        Image("", summed(people[row:, column:], size) / (1 if totals else size**2), scaled(KM, size, row, column), crs)
        for size, row, column in ((own, step * skipped, 0), (other, step * more_rows, step * more_columns))
    ]
    start, end = on_common_cells(Log(running.Log()), Frame.unplaced(crs), *images, silent, totals=totals)
    size, row, column = np.lcm(own, other), (KM[3] - start.transform[3]) / 1000, (start.transform[0] - KM[0]) / 1000
    assert start.transform == end.transform == scaled(KM, size, row, column)
    expected = summed(people[int(row) :, int(column) :], size) / (1 if totals else size**2)
    known = np.isfinite(start.values)
    assert known.sum() >= ((220 - size) // size) ** 2 - 1
    assert end.values == pytest.approx(start.values, nan_ok=True)
    assert start.values[known] == pytest.approx(expected[np.nonzero(known)])


def test_dates_that_lie_apart_are_refused(tmp_path):
    start, end = raster(tmp_path / "a.tif", towns(24)), raster(tmp_path / "b.tif", towns(24), scaled(KM, 1, 0, 100))
    with pytest.raises(QgsProcessingException, match="do not overlap"):
        run("sardestimateraster", START=start, END=end)


@pytest.mark.parametrize("cells", OTHER_CELLS)
def test_an_end_that_must_be_resampled_shows_no_force_and_no_skill(tmp_path, cells):
    people = np.kron(towns(90), np.ones((4, 4)))
    start = raster(tmp_path / "a.tif", summed(people, 10))
    end = counted_on(tmp_path / "b.tif", 1.1 * people, *OTHER_CELLS[cells])
    result = run("sardestimateraster", START=start, END=end, **QUICK, MODEL_FILE=tmp_path / "model.json")
    model = SardModel.from_json((tmp_path / "model.json").read_text())
    assert "The data support none of the forces" in result.infos
    assert "The end was resampled" in result.warnings
    assert "Growth also follows" not in result.infos
    assert result["SKILL"] <= 0
    assert [term for term, value in model.coefficients.items() if value] == ["phi_1"]
    assert model.trend == pytest.approx(1.1, abs=0.01)


def test_edges_that_meet_too_seldom_are_resampled_and_the_verdict_says_what_that_hides(tmp_path):
    people = np.kron(towns(130), np.ones((3, 3)))
    start, later = raster(tmp_path / "a.tif", summed(people, 10)), ndimage.gaussian_filter(people, 3)
    end = raster(tmp_path / "b.tif", summed(later, 13), scaled(KM, 1.3))
    result = run("sardestimateraster", START=start, END=end, **QUICK)
    assert "1,521 cells with data" in result.infos
    assert "cannot rule them out" in result.infos


def test_diffusion_that_exceeds_the_resampling_is_found(tmp_path):
    people = np.kron(towns(90), np.ones((4, 4)))
    start = raster(tmp_path / "a.tif", summed(people, 10))
    end = counted_on(tmp_path / "b.tif", ndimage.gaussian_filter(people, 15), *OTHER_CELLS["finer cells"])
    found = run("sardestimateraster", START=start, END=end, **QUICK).table("FORCES").set_index("force")
    assert found.verdict.to_dict() == {
        "aggregation": "not supported",
        "repulsion": "not supported",
        "diffusion": "supported",
    }
    assert found.estimate["diffusion"] == pytest.approx(1.5**2 / 2, rel=0.15)


def test_the_same_cells_are_known_under_another_description(tmp_path):
    people = towns(24)
    upside_down = (KM[0] + 0.4, 1000.001, 0, KM[3] - 24_000, 0, 1000)
    end = raster(tmp_path / "b.tif", grown(people)[::-1], upside_down, "EPSG:25832")
    result = run("sardestimateraster", START=raster(tmp_path / "a.tif", people), END=end, **QUICK)
    assert "The data support none of the forces" in result.infos
    assert "576 cells with data" in result.infos


def test_ground_that_one_date_lacks_is_counted_and_shows_no_force(tmp_path):
    people = towns(96)
    start = raster(tmp_path / "a.tif", summed(people, 4))
    people[10, 10:30] = np.nan
    end = raster(tmp_path / "b.tif", grown(people)[:, :-2], scaled(KM, 0.25))
    result = run("sardestimateraster", START=start, END=end, **QUICK)
    assert "Amount at the start: 30 cells left out" in result.warnings
    assert "The data support none of the forces" in result.infos
    assert gdal.Open(result["OUTPUT"]).GetGeoTransform() == KM


@pytest.mark.parametrize("values", [0, 1])
@pytest.mark.parametrize(("west", "step"), [(9, 1 / 120), (9, 0.2), (176, 0.2)])
def test_a_sparse_grid_in_degrees_keeps_its_people_and_its_cells(tmp_path, west, step, values):
    transform, people = (west, step, 0, 60, 0, -step), towns(40)
    people[np.random.default_rng(1).random(people.shape) < 0.8] = np.nan
    areas = row_areas(transform, 40)
    path = raster(tmp_path / "a.tif", people / areas if values else people, transform, "EPSG:4326")
    result = run("sardsimulate", INPUT=path, VALUES=values, **STILL)
    written = gdal.Open(result["OUTPUT"])
    back = written.ReadAsArray() * areas
    assert result["TOTAL_START"] == pytest.approx(np.nansum(people), rel=1e-4 if values else 1e-7)
    assert np.nansum(back) == pytest.approx(np.nansum(people), rel=1e-4)
    assert written.GetGeoTransform() == transform
    assert (np.isnan(back) == np.isnan(people)).all()
    if step < 0.1:
        assert back == pytest.approx(people, rel=1e-4, nan_ok=True)
    else:
        assert np.nansum(back[:20]) == pytest.approx(np.nansum(people[:20]), rel=0.05)


def test_a_peak_is_labelled_where_it_lies_on_a_grid_in_degrees(tmp_path):
    people = np.ones((40, 40))
    people[2, 37] = 100
    path = raster(tmp_path / "a.tif", people, (8.2, 0.04, 0, 45.8, 0, -0.04), "EPSG:4326")
    place = stored_record(QgsRasterLayer(run("sardsimulate", INPUT=path, **STILL)["OUTPUT"])).pages[0].places[0]
    x, y = pyproj.Proj("+proj=laea +lat_0=45 +lon_0=9 +datum=WGS84")(9.7, 45.7)
    assert (place.x, place.y) == pytest.approx((x / 1000, y / 1000), abs=0.01)


def test_a_finer_topography_acts_as_its_means_do(tmp_path):
    start, height = raster(tmp_path / "a.tif", towns(24)), towns(96, 1)
    surfaces = raster(tmp_path / "h.tif", summed(height, 4) / 16), raster(tmp_path / "f.tif", height, scaled(KM, 0.25))
    coarse, fine = (
        gdal.Open(run("sardsimulate", INPUT=start, TOPOGRAPHY=each, GAMMA_S=0.01, DURATION=1)["OUTPUT"]).ReadAsArray()
        for each in surfaces
    )
    assert fine == pytest.approx(coarse, rel=1e-5)


def test_a_band_can_be_chosen_and_is_named_if_it_was_not(tmp_path):
    people = towns(12)
    path = raster(tmp_path / "a.tif", np.array([people, 2 * people]), names=["2000", "2010"])
    for unset in ({}, {"BAND": -1}, {"BAND": None}):
        first = run("sardsimulate", INPUT=path, **STILL, **unset)
        assert "2 bands (1 “2000”, 2 “2010”), and band 1 was read" in first.warnings
        assert first["TOTAL_START"] == pytest.approx(people.sum())
    second = run("sardsimulate", INPUT=path, BAND=2, **STILL)
    assert (second["TOTAL_START"], second.warnings) == (pytest.approx(2 * people.sum()), "")
    with pytest.raises(QgsProcessingException, match="there is no band 3"):
        run("sardsimulate", INPUT=path, BAND=3)
    gdal.Warp(str(tmp_path / "alpha.tif"), raster(tmp_path / "b.tif", people), dstAlpha=True)
    assert not run("sardsimulate", INPUT=tmp_path / "alpha.tif", **STILL).warnings


def test_one_file_can_hold_every_input(tmp_path):
    layers = {"height": towns(24, 1), "2000": towns(24), "2015": grown(towns(24)), "rain": towns(24, 2)}
    stack = raster(tmp_path / "all.tif", np.array(list(layers.values())), names=layers)
    height, start, end, rain = (raster(tmp_path / f"{name}.tif", values) for name, values in layers.items())
    apart = {"TOPOGRAPHY": height, "CONTROLS": [rain]}
    together = {"TOPOGRAPHY": stack, "TOPOGRAPHY_BAND": 1, "CONTROLS": [stack], "CONTROL_BANDS": "4"}
    model = {"MODEL_FILE": tmp_path / "model.json"}
    options = {"ESTIMATOR": 1, "DECAYS": "0.5", "RADII": "3,5", **model}
    found = run("sardestimateraster", START=stack, END=stack, START_BAND=2, END_BAND=3, **together, **options)
    assert "15 years apart" in found.infos
    assert "was read" not in found.warnings
    assert found["AICC"] == run("sardestimateraster", START=start, END=end, **apart, **options)["AICC"]
    forecast = run("sardforecastraster", START=stack, START_BAND=3, YEARS=1, **together, **model)
    assert forecast["TOTAL_END"] == run("sardforecastraster", START=end, YEARS=1, **apart, **model)["TOTAL_END"]
    with pytest.raises(QgsProcessingException, match="one band's number for each control"):
        run("sardforecastraster", START=end, **apart, **model, CONTROL_BANDS="1,2")


@pytest.mark.parametrize(
    ("kind", "code", "shown"),
    [("u1", 255, "255"), ("u2", 65535, "65535"), ("i2", -200, "-200"), ("f4", -3.4028235e38, "-3.402823e+38")],
)
def test_nodata_that_is_not_declared_is_found(tmp_path, kind, code, shown):
    people = (20 + 2 * towns(24)).astype(kind)
    people[:3] = code
    result = run("sardsimulate", INPUT=raster(tmp_path / "a.tif", people), **STILL)
    assert result["TOTAL_START"] == pytest.approx(people[3:].sum())
    assert f"72 cells with the value {shown}: read as NoData" in result.warnings


@pytest.mark.parametrize("behind_a_vrt", [False, True])
@pytest.mark.parametrize("kind", ["u1", "i2", "f4"])
@pytest.mark.parametrize("driver", ["netCDF", "ENVI", "JPEG"])
def test_a_raster_whose_driver_reads_on_past_its_end_is_refused_if_cut(tmp_path, driver, kind, behind_a_vrt):
    given = path = tmp_path / ("a.nc" if driver == "netCDF" else "a.dat")
    whole = raster(tmp_path / "whole.tif", towns(120).astype("u1" if driver == "JPEG" else kind))
    gdal.Translate(str(path), whole, format=driver)
    if behind_a_vrt:
        gdal.Translate(str(given := tmp_path / "a.vrt"), str(path))
    assert run("sardsimulate", INPUT=given, **STILL)["TOTAL_START"] == pytest.approx(towns(120).sum(), rel=0.2)
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    with pytest.raises(QgsProcessingException, match="the file is damaged"):
        run("sardsimulate", INPUT=given, **STILL)


@pytest.mark.parametrize("times", [3, None])
def test_a_netcdf_of_signed_bytes_is_whole_until_it_lacks_a_few(tmp_path, times):
    path = tmp_path / "a.nc"
    with netcdf_file(path, "w") as file:
        file.createDimension("time", times)
        for axis in "yx":
            file.createDimension(axis, 21)
            file.createVariable(axis, "d", [axis])[:] = 500_000 + 1000 * np.arange(21)
            file.variables[axis].standard_name = f"projection_{axis}_coordinate"
        file.createVariable("people", "b", ["time", "y", "x"])[:] = np.full((3, 21, 21), 2)
    assert run("sardsimulate", INPUT=path, **STILL)["TOTAL_START"] == pytest.approx(2 * 21**2)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(QgsProcessingException, match="ends before its last cell"):
        run("sardsimulate", INPUT=path, **STILL)


@pytest.mark.parametrize("fault", ["half.tif", "half.asc", "gone.tif", "source.vrt"])
def test_a_damaged_raster_is_a_plain_error(tmp_path, either_gdal, fault):
    path, source = tmp_path / fault, tmp_path / "whole.tif"
    gdal.Translate(str(path), raster(source, towns(200), nodata=-1))
    layer = QgsRasterLayer(str(path))
    if fault.startswith("half"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    elif fault == "gone.tif":
        path.unlink()
    else:
        source.write_bytes(source.read_bytes()[:100_000])
    with pytest.raises(QgsProcessingException, match="Amount at the start: the file is damaged"):
        run("sardsimulate", INPUT=layer, **STILL)
