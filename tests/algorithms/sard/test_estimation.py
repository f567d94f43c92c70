import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve2d
from scipy.spatial.distance import cdist

from agglomeration.algorithms import InputError
from agglomeration.algorithms.geometry.neighbours import weight_matrix
from agglomeration.algorithms.sard import (
    Kernel,
    RasterSpace,
    SardModel,
    UnitSpace,
    estimate_sard,
    fit_spatial_lag,
    raster,
)
from agglomeration.algorithms.sard.spatial_lag import RoughDeterminant, Weights
from support.peers import WEIGHTS, as_arrays, ask_peer

RNG = np.random.default_rng(0)
XY, AREAS = RNG.uniform(0, 100, (300, 2)), RNG.uniform(20, 45, 300)
Y, ALTITUDE = RNG.lognormal(0, 0.5, 300), RNG.uniform(0, 500, 300)
SPACE, KM = UnitSpace(XY, AREAS), cdist(XY, XY)
GRID = {"decays": (0.1, 0.3), "radii": (12, 20, 30)}


def test_the_sample_country_gives_back_its_parameters(country):
    land = country.geography
    space = UnitSpace(land.regions.centres(), land.regions.areas)
    estimate = estimate_sard(space, *(income / space.areas for income in country.income.values()), land.altitude)
    assert estimate.model.kernels == {"aggregation": Kernel(0.1, 40, 20), "repulsion": Kernel(0.2, 20)}
    for term in ("phi_1", "phi_2", "gamma_s", "gamma_long", "gamma_short", "gamma_d"):
        value, error, _ = estimate.fits["SARD"].coefficient(term)
        assert abs(value - country.truth[term]) < 3.5 * error < 0.3 * abs(country.truth[term])


def test_search_and_errors_equal_dense_literal_ones():
    change = np.random.default_rng(1).normal(0.1 * Y, 0.1 * Y)
    dx, dy = SPACE.matrices.dx.toarray(), SPACE.matrices.dy.toarray()

    def design(slow, fast, near, far):
        ring, disc = np.exp(-slow * KM) * (near < KM) * (far >= KM), np.exp(-fast * KM) * (near >= KM)
        pulls = [dx @ (Y * (dx @ v)) + dy @ (Y * (dy @ v)) for v in (ALTITUDE, ring @ (AREAS * Y), disc @ (AREAS * Y))]
        return np.column_stack([Y**0, Y, Y**2, *pulls, SPACE.laplacian(Y)])

    grid = [g for g in product(*[GRID["decays"]] * 2, *[GRID["radii"]] * 2) if g[0] <= g[1] and g[2] < g[3]]
    best = min(grid, key=lambda g: np.linalg.lstsq(design(*g), change, rcond=None)[1][0])
    x = design(*best)
    bread = np.linalg.inv(x.T @ x)
    e = change - x @ bread @ x.T @ change
    fit = estimate_sard(SPACE, Y, Y + change, ALTITUDE, **GRID, hac_radius=25).fits["SARD"]
    assert list(fit.kernels.values()) == [Kernel(best[0], best[3], best[2]), Kernel(best[1], best[2])]
    assert fit.aicc == pytest.approx(300 * np.log(2 * np.pi * np.e * e @ e / 300) + 16 + 2 * 8 * 9 / 291)
    hac = np.maximum(1 - KM / 25, 0) ** 2 * np.outer(e, e)
    for kind, middle in (("classical", np.eye(300) * np.mean(e**2)), ("robust", np.diag(e**2)), ("hac", hac)):
        v = bread @ x.T @ middle @ x @ bread * 300 / 293
        assert fit.coefficient("gamma_r", kind)[1] == pytest.approx(np.sqrt(v[4, 4] + v[5, 5] - 2 * v[4, 5]))


@pytest.mark.slow
def test_size_of_the_coefficient_tests():
    rng, options = np.random.default_rng(2), {"decays": [0.2], "radii": [15]}
    fits = [
        estimate_sard(SPACE, Y, Y + rng.normal(0.1 * Y, 0.05), ALTITUDE, **options).fits["S-OLS"] for _ in range(200)
    ]
    for kind, most in (("classical", 0.085), ("robust", 0.11), ("hac", 0.12)):
        assert 0.02 <= np.mean([fit.coefficient("gamma_s", kind)[2] <= 0.05 for fit in fits]) <= most


@pytest.mark.slow
def test_the_lag_model_agrees_with_spreg():
    weights = weight_matrix(XY, 15, Kernel(0.2, 15), diagonal=False)
    y = np.linalg.solve(np.eye(300) - 0.15 * weights.toarray(), 1 + Y + np.random.default_rng(3).normal(size=300))
    code = """
import spreg
answer = []
for style in "OR":
    w.transform = style
    fit = spreg.ML_Lag(y[:, None], x[:, None], w, method="full")
    answer.append([fit.betas.ravel(), fit.std_err, fit.logll])
"""
    for standardise, (betas, errors, log_likelihood) in enumerate(
        ask_peer(WEIGHTS + code, **as_arrays(weights / 5), y=y, x=Y)
    ):
        fit = fit_spatial_lag(weights / 5, {"intercept": Y**0, "x": Y}, y, row_standardise=bool(standardise))
        assert list(fit.estimates.values()) == pytest.approx(betas, rel=1e-4)
        assert [fit.coefficient(term)[1] for term in fit.estimates] == pytest.approx(errors, rel=2e-3)
        assert fit.log_likelihood == pytest.approx(log_likelihood)


def test_the_rough_determinant_is_near_the_exact_one():
    weights = weight_matrix(XY, 15, Kernel(0.2, 15), diagonal=False)
    rough = RoughDeterminant(Weights(weights, False))
    rho = 0.7 * rough.bounds[1]
    assert rough(rho) == pytest.approx(np.linalg.slogdet(np.eye(300) - rho * weights.toarray())[1], abs=0.3)


def test_rasters_give_back_their_parameters_across_tiles_and_nodata(monkeypatch):
    monkeypatch.setattr(raster, "_TILE", 25)
    rng = np.random.default_rng(4)
    space = RasterSpace(rng.random((60, 70)) > 0.1, (1.0, 1.5))
    y, altitude = rng.lognormal(0, 0.5, (2, len(space.areas)))
    km = np.hypot(*np.mgrid[-6:7, -6:7] * np.array([1, 1.5])[:, None, None])
    kernel = -0.02 * np.exp(-0.2 * km) * (km > 3) * (km <= 6) + 0.01 * np.exp(-0.4 * km) * (km <= 3)
    potential = 0.05 * altitude + convolve2d(space.grid(1.5 * y), kernel, "same")[space.valid]
    change = 0.1 * y + space.drift(y, potential) + 0.08 * space.laplacian(y) + rng.normal(0, 1e-3, len(y))
    estimate = estimate_sard(space, y, y + change, altitude, decays=(0.2, 0.4), radii=(3, 4.5, 6))
    expected = {
        "intercept": 0,
        "phi_1": 0.1,
        "phi_2": 0,
        "gamma_s": 0.05,
        "gamma_long": -0.02,
        "gamma_short": 0.01,
        "gamma_d": 0.08,
    }
    assert estimate.model.coefficients == pytest.approx(expected, abs=2e-4)
    assert max(estimate.leaks.values()) < 1e-12


def test_raster_stencils_are_the_derivatives():
    space, (row, column) = RasterSpace(np.ones((9, 9), bool), (2.0, 0.5)), np.divmod(np.arange(81), 9)
    y, x, inner = 2.0 * row, 0.5 * column, (row % 8 > 0) & (column % 8 > 0)
    assert space.laplacian(x * x + 3 * y * y)[inner] == pytest.approx(8)
    assert space.drift(1 + x, x * x + y)[inner] == pytest.approx((2 + 4 * x)[inner])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"topography": np.full(300, 7.0)}, "same everywhere"),
        ({"controls": {"twice": 2 * Y}}, "control_twice is constant, or collinear"),
        ({"radii": [-1]}, "radii above 0"),
    ],
)
def test_bad_designs_are_named(options, message):
    with pytest.raises(InputError, match=message):
        estimate_sard(SPACE, Y, Y * RNG.uniform(1, 2, 300), **options)


def test_an_exact_fit_is_refused_and_a_huge_hac_radius_is_cut():
    with pytest.raises(InputError, match="follows exactly"):
        estimate_sard(SPACE, Y, 1.1 * Y)
    end = Y * np.random.default_rng(5).uniform(1, 2, 300)
    estimate = estimate_sard(SPACE, Y, end, hac_radius=1e4, decays=[0], radii=[20, 500], compare=True)
    assert estimate.hac_radius < 40
    assert estimate.fits["LAG"].kernels["weights"].radius == 20


FORMAT_1 = """{"format": "agglomeration-sard-model", "format_version": 1, "name": "ARD",
"coefficients": {"phi_1": 0.1, "gamma_long": -0.01, "gamma_short": 0.02},
"kernels": {"aggregation": {"decay": 0.1, "radius": 40, "inner": 20},
"repulsion": {"decay": 0.2, "radius": 20, "inner": null}},
"years": 5, "conventions": "kilometres", "star_size": 20, "inputs": {"end": "income"}, "fallback": null}"""


def test_format_1_opens_and_round_trips():
    model = SardModel.from_json(FORMAT_1)
    assert model.interactions == [(-0.01, Kernel(0.1, 40, 20)), (0.02, Kernel(0.2, 20))]
    assert json.loads(model.to_json()) == json.loads(FORMAT_1)
    with pytest.raises(InputError, match="newer release"):
        SardModel.from_json(FORMAT_1.replace('"format_version": 1', '"format_version": 3'))


anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["decay", "radius", "a"]), inner),
    max_leaves=4,
)


@given(st.data(), anything, st.integers(0, len(FORMAT_1) - 1))
def test_a_damaged_model_file_is_an_input_error_or_a_whole_model(data, value, cut):
    content = part = json.loads(FORMAT_1)
    key = data.draw(st.sampled_from(sorted(part)))
    while isinstance(part[key], dict) and data.draw(st.booleans()):
        part, key = part[key], data.draw(st.sampled_from(sorted(part[key])))
    part[key] = value
    with pytest.raises(InputError):
        SardModel.from_json(FORMAT_1[:cut])
    try:
        model = SardModel.from_json(json.dumps(content))
    except InputError:
        return
    assert SardModel.from_json(model.to_json()) == model
    assert np.isfinite([model.years, *model.coefficients.values(), *(k.radius for _, k in model.interactions)]).all()
