from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from agglomeration.algorithms.sard import (
    Diverged,
    Kernel,
    RasterSpace,
    SardModel,
    UnitSpace,
    estimate_sard,
    forecast_sard,
    simulate,
)
from agglomeration.algorithms.sard.dynamics import appendix_c

RNG = np.random.default_rng(0)
SPACE, Y, HILLS = UnitSpace(RNG.uniform(0, 100, (300, 2)), RNG.uniform(20, 45, 300)), *RNG.lognormal(0, 0.3, (2, 300))
MODEL = SardModel(
    "SARD",
    {"phi_1": 0.1, "gamma_s": 0.2, "gamma_long": -0.01, "gamma_short": 0.004, "gamma_d": 0.2},
    {"aggregation": Kernel(0.1, 30, 15), "repulsion": Kernel(0.2, 15)},
    years=5,
)


def test_one_period_gives_the_fitted_values():
    estimate = estimate_sard(SPACE, Y, Y * RNG.uniform(1, 1.2, 300), HILLS, years=5)
    forecast = forecast_sard(estimate.model, SPACE, Y, 5, HILLS, conserve_mass=False, counterfactuals=False)
    assert forecast.full.density == pytest.approx(Y + estimate.change - estimate.fits["SARD"].residuals)


@pytest.mark.parametrize("conserve", [False, True])
def test_mass_is_accounted_for(conserve):
    path = forecast_sard(MODEL, SPACE, Y, 22.5, HILLS, conserve_mass=conserve).full
    start, end = Y @ SPACE.areas, path.density @ SPACE.areas
    assert end == pytest.approx(start + path.growth + path.leak + path.held_back - path.removed)
    assert (end == pytest.approx(start * 1.1**4 * 1.05)) == conserve


def test_counterfactuals_follow_equation_9():
    forecast = forecast_sard(MODEL, SPACE, Y, 10, HILLS)
    for force, changed in (
        ("repulsion", {"gamma_short": -0.01}),
        ("aggregation", {"gamma_long": 0, "gamma_short": 0.014}),
    ):
        variant = replace(MODEL, coefficients={**MODEL.coefficients, **changed})
        without = forecast_sard(variant, SPACE, Y, 10, HILLS).full.density
        assert forecast.without[force].effect == pytest.approx(forecast.full.density - without)


@pytest.mark.parametrize(
    ("coefficients", "options", "symptom"),
    [
        ({"phi_2": 0.3}, {}, "explode"),
        ({"gamma_d": -30}, {}, "lose far more"),
        ({"gamma_d": -3}, {"keep_positive": False}, "negative"),
    ],
)
def test_a_divergence_says_when_and_where(coefficients, options, symptom):
    with pytest.raises(Diverged, match=symptom) as caught:
        forecast_sard(SardModel("AD", coefficients), SPACE, Y, 50, **options)
    assert 0 < caught.value.year < 50
    assert len(caught.value.units)


@given(st.integers(0, 1000), st.floats(-3, 3), st.floats(-3, 3), st.floats(0, 1))
@settings(max_examples=25)
def test_a_simulation_conserves_mass_and_stays_positive(seed, aggregation, slope, diffusion):
    rng = np.random.default_rng(seed)
    space = RasterSpace(rng.random((14, 17)) > 0.15, (1.0, 0.7))
    start, hills = rng.random((2, len(space.areas))) ** 4
    frames = simulate(space, start, 3, slope=slope * hills, interactions=[(aggregation, 3)], diffusion=diffusion).frames
    assert frames.min() >= 0
    assert frames.sum(axis=1) == pytest.approx(start.sum(), rel=1e-12)


def test_diffusion_drift_and_growth_match_closed_forms():
    space, x = RasterSpace(np.ones((1, 201), bool), (1.0, 0.1)), np.linspace(-10, 10, 201)
    end = simulate(space, np.exp(-x * x / 2), 2, slope=0.5 * x, diffusion=0.25, growth=(0.1, 0)).frames[-1]
    assert end == pytest.approx(np.exp(0.2 - (x + 1) ** 2 / 4) / np.sqrt(2), abs=3e-3)
    logistic = simulate(space, np.full(201, 0.1), 3, growth=(1, -0.5)).frames[-1]
    assert logistic == pytest.approx(2 / (1 + 19 * np.exp(-3)))


@pytest.mark.parametrize(("reach", "cities"), [(0.4, 1), (0.3, 4)])
def test_appendix_c(reach, cities):
    space, start = appendix_c(100)
    end = space.grid(simulate(space, start, 20, interactions=[(-0.01, reach)], diffusion=0.005).frames[-1])
    assert ndimage.label(end > 3 * start.max())[1] == cities
