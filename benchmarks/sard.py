"""SARD: Italy through qgis_process, against spreg and a loop over units, and at ten times the size."""

import numpy as np
from harness import DATA, OUT, main, through_qgis, timed, versus, watched
from layers import write_points, write_raster
from scipy import ndimage


def italy():
    given = {"INPUT": f"{DATA}/italy.gpkg|layername=municipalities|subset=sample_2014 = 1", "OUTPUT": OUT / "out.gpkg"}
    fields = {"START_FIELD": "inc_2014", "END_FIELD": "inc_2019", "AREA_FIELD": "area_km2", "TOPOGRAPHY_FIELD": "alt_m"}
    through_qgis(
        "Italy, seven models and 315 kernel pairs", "sardestimate", **given, **fields, MODEL_FILE=OUT / "model.json"
    )
    through_qgis("the same with SLX, LAG and Durbin", "sardestimate", **given, **fields, COMPARE=True)
    through_qgis("Italy, 50 years with counterfactuals", "sardforecast", **given, MODEL_FILE=OUT / "model.json")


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
    for side in (1580, 5000):
        start = np.exp(ndimage.zoom(rng.normal(size=(side // 10,) * 2), 10, order=1))
        rasters = {
            "START": start,
            "END": 1.1 * start + 0.1 * ndimage.laplace(start) + rng.uniform(0, 0.01, start.shape),
        }
        given = {name: write_raster(OUT / f"{name}.tif", values) for name, values in rasters.items()}
        watched(f"estimation on {side:,} × {side:,} cells", "sardestimateraster", **given, OUTPUT=OUT / "out.tif")


if __name__ == "__main__":
    main(italy, peers, growth, rasters)
