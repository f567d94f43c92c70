"""Forecasts from an integrated model."""

from dataclasses import replace

import numpy as np
import pytest

from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.regional import spatial_gini
from agglomeration.algorithms.sard import Kernel, RasterSpace, SardModel, estimate_forces, forecast_sard, simulate
from agglomeration.algorithms.sard.forecast.inequality import gini_changes
from agglomeration.algorithms.sard.forecast.projection import collapsing, years_to_blow_up

RNG = np.random.default_rng(0)
SPACE = RasterSpace(np.ones((30, 30), bool), (1, 1))
Y, HILLS = RNG.lognormal(0, 0.4, (2, 900))
MODEL = SardModel(
    "integrated",
    {"phi_1": 0.1, "gamma_s": 0.02, "gamma_a": -0.01, "gamma_r": 0.0, "gamma_d": 0.05},
    {"aggregation": Kernel(0.2, 6), "repulsion": Kernel(0.2, 3)},
    years=5,
    integrated=True,
)


def test_one_period_gives_the_fitted_values_and_the_range_holds_95_percent():
    end = forecast_sard(MODEL, SPACE, Y, 5, HILLS).full.density * RNG.lognormal(0, 0.03, 900)
    found = estimate_forces(SPACE, Y, end, HILLS, years=5)
    forecast = forecast_sard(found.model, SPACE, Y, 5, HILLS)
    assert np.log(forecast.full.density / Y) == pytest.approx(found.fitted, abs=1e-6)
    assert 0.93 < np.mean((forecast.low < end) & (end < forecast.high)) < 0.98


def test_the_forces_only_move_mass_and_each_can_be_switched_off():
    forecast = forecast_sard(MODEL, SPACE, Y, 22.5, HILLS)
    assert forecast.full.density.sum() == pytest.approx(Y.sum() * np.exp(0.45))
    assert not forecast.without["repulsion"].effect.any()
    plain = simulate(SPACE, Y, 4.5, frames=1, growth=(0.1, 0), slope=0.02 * HILLS, diffusion=0.05).frames[-1]
    assert forecast.without["aggregation"].path.density == pytest.approx(plain)


def test_a_positive_phi_2_is_dated_and_capped():
    model = SardModel("integrated", {"phi_1": 0.1, "phi_2": 0.05}, years=5, integrated=True)
    periods = years_to_blow_up(model, Y) / 5
    assert 0.05 * Y.max() * np.expm1(0.1 * periods) / 0.1 == pytest.approx(1)
    end = forecast_sard(model, SPACE, Y, 50).full.density
    assert periods < 10
    assert end.max() == pytest.approx(Y.max() * np.exp(10 * (0.1 + 0.05 * Y.max())))
    assert years_to_blow_up(replace(model, coefficients={"phi_1": -1, "phi_2": 0.05}), Y) == np.inf


def test_a_collapse_is_more_than_the_general_decline():
    start, areas = np.array([10.0, 10, 10, 1]), np.ones(4)
    assert collapsing(start, np.array([40, 4, 6, 0.1]), areas).tolist() == [1, 3]
    assert collapsing(start, start / 3, areas).tolist() == []


def test_the_change_in_the_spatial_gini_counts_only_for_a_supported_force():
    model = replace(MODEL, p_values={"topography": 0.4, "aggregation": 0.01, "repulsion": 1, "diffusion": 0.001})
    forecast, pairs = forecast_sard(model, SPACE, Y, 25, HILLS), SPACE.touching()
    changes = gini_changes(model, forecast, pairs, SPACE.centres(np.arange(900)), silent)
    with_it, without = (spatial_gini(y.density, pairs) for y in (forecast.full, forecast.without["diffusion"].path))
    assert changes["diffusion"].difference == pytest.approx(without.near_ratio - with_it.near_ratio)
    assert (changes["diffusion"].p_value, changes["repulsion"].p_value) == (0.001, 1)
    assert changes["topography"].p_value >= 0.4


def test_its_standard_error_is_the_spread_over_maps():
    model, pairs = replace(MODEL, coefficients={"gamma_d": 0.05}), SPACE.touching()
    changes = [
        gini_changes(model, forecast_sard(model, SPACE, y, 10), pairs, SPACE.centres(np.arange(900)), silent)
        for y in RNG.lognormal(0, 0.4, (60, 900))
    ]
    differences, errors = np.transpose([(each["diffusion"].difference, each["diffusion"].error) for each in changes])
    assert errors.mean() == pytest.approx(differences.std(), rel=0.3)
