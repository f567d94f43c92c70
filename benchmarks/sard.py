"""SARD: Italy through qgis_process, hindcasts, peers, and ten times the size."""

import numpy as np
from harness import DATA, OUT, main, through_qgis, timed, versus, watched
from layers import write_points, write_raster
from scipy import ndimage


def italy():
    given = {"INPUT": f"{DATA}/italy.gpkg|layername=municipalities|subset=sample_2014 = 1", "OUTPUT": OUT / "out.gpkg"}
    fields = {"START_FIELD": "inc_2014", "END_FIELD": "inc_2019", "AREA_FIELD": "area_km2", "TOPOGRAPHY_FIELD": "alt_m"}
    files = {"MODEL_FILE": OUT / "model.json", "REPORT": OUT / "report.html"}
    through_qgis("Italy with the defaults and the report", "sardestimate", **given, **fields, **files)
    through_qgis("Italy, 50 years with counterfactuals, range and report", "sardforecast", **given, **files)
    through_qgis("the paper's seven models alone", "sardestimate", **given, **fields, ESTIMATOR=1)
    through_qgis("the same with SLX, LAG and Durbin", "sardestimate", **given, **fields, ESTIMATOR=1, COMPARE=True)


def hindcast():
    """Forecasts from Italy's earlier years against what came, with the national growth taken out."""
    from agglomeration.algorithms.sard import estimate_forces, forecast_sard
    from support.placebos.sard import Italy

    land = Italy(DATA, "sample_2014 = 1 AND sample_2008 = 1")
    for years in ((2009, 2014, 2019), (2008, 2011, 2020), (2008, 2010, 2020)):
        first, second, last = map(land.density, years)
        model = estimate_forces(land.volumes, first, second, land.altitude, years=years[1] - years[0]).model
        forecast = forecast_sard(model, land.volumes, second, years[2] - years[1], land.altitude, counterfactuals=False)
        errors = np.log(last / forecast.full.density)
        came = last / np.exp(errors.mean())
        held, skill = (
            np.mean((forecast.low < came) & (came < forecast.high)),
            1 - errors.var() / np.log(last / second).var(),
        )
        print(f"| {years} | {held:.1%} in the range | skill {skill:+.3f}, expected {model.skill:+.3f} |", flush=True)


def peers():
    from agglomeration.algorithms.geometry.neighbours import weight_matrix
    from agglomeration.algorithms.sard import Kernel, derivative_matrices, fit_spatial_lag
    from support.literal_sard import literal_stars
    from support.peers import WEIGHTS, as_arrays, ask_peer

    rng = np.random.default_rng(0)
    xy, x, noise = rng.uniform(0, 400, (4000, 2)), *rng.normal(size=(2, 4000))
    weights = weight_matrix(xy, 20, Kernel(0.3, 20), diagonal=False) / 10
    y = x + noise + weights @ (x + noise) / 4
    fit, ours = timed(fit_spatial_lag, weights, {"intercept": x**0, "x": x}, y, row_standardise=True)
    code = """
import spreg
w.transform = "R"
answer = []
for method in ("LU", "ord"):
    start = time.perf_counter()
    fit = spreg.ML_Lag(y[:, None], x[:, None], w, method=method)
    answer.append([fit.rho, time.perf_counter() - start, method])
"""
    rho, theirs, method = min(ask_peer(WEIGHTS + code, **as_arrays(weights), y=y, x=x), key=lambda answer: answer[1])
    assert abs(rho - fit.estimates["rho"]) < 1e-5, (method, rho, fit.estimates)
    versus("lag model on 4,000 units, equal ρ", ours, f"spreg's `{method}`", theirs)
    xy = rng.random((20_000, 2))
    versus(
        "matrices for 20,000 points",
        timed(derivative_matrices, xy, repeats=2)[1],
        "a loop over units",
        timed(literal_stars, xy)[1],
    )


def growth():
    rng = np.random.default_rng(1)
    for size in (100_000, 1_000_000):
        code = (
            f"from agglomeration.algorithms.sard import *; derivative_matrices(rng.random(({size}, 2)), progress=poll)"
        )
        watched(f"matrices for {size:,} points", code)
    for size in (8_000, 80_000):
        start = rng.lognormal(size=size)
        points = write_points(
            OUT / f"units{size}.gpkg",
            rng.uniform(0, 6 * size**0.5, (size, 2)),
            a=start,
            b=start * rng.uniform(1, 1.2, size),
        )
        given, model = {"INPUT": points, "OUTPUT": OUT / "out.gpkg"}, OUT / "model.json"
        watched(
            f"estimation on {size:,} points", "sardestimate", **given, START_FIELD="a", END_FIELD="b", MODEL_FILE=model
        )
        watched(f"a 10-year forecast on {size:,} points", "sardforecast", **given, MODEL_FILE=model, YEARS=10)
        for name in ("correlogram", "spatialgini"):
            watched(f"{name} of {size:,} points, 99 shuffles", name, **given, VALUE_FIELD="a", SIMULATIONS=99)


def rasters():
    rng = np.random.default_rng(1)
    for side in (500, 1580, 5000):
        start = np.exp(ndimage.zoom(rng.normal(size=(side // 10,) * 2), 10, order=1))
        rasters = {
            "START": start,
            "END": 1.1 * start + 0.1 * ndimage.laplace(start) + rng.uniform(0, 0.01, start.shape),
            "TOPOGRAPHY": 500 + 100 * ndimage.zoom(rng.normal(size=(side // 20,) * 2), 20, order=1),
        }
        given = {name: write_raster(OUT / f"{name}.tif", values) for name, values in rasters.items()}
        given.update(OUTPUT=OUT / "out.tif", MODEL_FILE=OUT / "model.json", REPORT=OUT / "report.html")
        watched(f"estimation on {side:,} × {side:,} cells, with the report", "sardestimateraster", **given)
        if side < 2000:
            watched("a 10-year forecast there", "sardforecastraster", **given | {"START": given["END"]}, YEARS=10)


if __name__ == "__main__":
    main(italy, hindcast, peers, growth, rasters)
