"""The integrated estimator."""

from dataclasses import replace

import numpy as np
import pytest

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.sard import Kernel, RasterSpace, SardModel, estimate_forces, forecast_sard
from agglomeration.algorithms.sard.integrated import fitting, windows
from agglomeration.algorithms.sard.integrated.period import Period
from agglomeration.algorithms.sard.integrated.search import Search
from agglomeration.algorithms.sard.solver.volumes import point_volumes
from support import fine_grid
from support.fine_grid import Truth

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 100, (600, 2))
POINTS, Y, HILLS = point_volumes(XY, None), *RNG.lognormal(0, 0.5, (2, 600))
NOISE = np.random.default_rng(1).lognormal(0.1, 0.02, 600)


def grown(start=Y, space=POINTS, controls=None, kernels=None, **coefficients):
    model = SardModel("integrated", coefficients, kernels or {}, integrated=True)
    return forecast_sard(model, space, start, 1, HILLS if space is POINTS else None, controls=controls).full.density


def test_the_responses_are_the_solutions_derivatives():
    period = Period(POINTS, POINTS.reach(20), Y, Y, HILLS, {"coast": XY[:, 0] / 100}, Y > 0)
    kernel, at = Kernel(0.1, 20), np.array([0.1, -0.02, 0.05, 0.2, 0.5, -0.002])

    def model(vector):
        return vector[:-1], [(vector[-1], kernel)]

    responses = period.responses(*model(at), silent)
    responses = np.column_stack([responses[:, :5], responses[:, 5:] @ period.reach.heights(kernel)])
    for column, step in zip(responses.T, np.diag(at) / 100):
        up, down = (np.log(period.solved(*model(at + sign * step), silent)) for sign in (1, -1))
        assert np.linalg.norm(column - (up - down) / (2 * step.sum())) < 0.12 * np.linalg.norm(column)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_is_the_best_of_all_signed_regressions(seed):
    rng, reach = np.random.default_rng(seed), POINTS.reach(12)
    kernels = [Kernel(decay, radius) for decay in (0.1, 0.3) for radius in (3, 6, 12)]
    columns, target = rng.normal(size=(80, 3 + len(reach.edges) - 1)), rng.normal(size=80)
    columns[:, 2] *= np.sign(columns[:, 2] @ target)
    target += columns[:, 2]

    def error(pull, push):
        if pull and push and pull.radius == push.radius:
            return np.inf
        forces = [columns[:, 3:] @ reach.heights(kernel) for kernel in (pull, push) if kernel]
        gammas, (squares,), *_ = np.linalg.lstsq(np.column_stack([columns[:, :3], *forces]), target, rcond=None)
        signs = [sign for sign, kernel in ((-1, pull), (1, push)) if kernel]
        return squares if (gammas[3:] * signs > 0).all() else np.inf

    best = Search(columns.T @ columns, 2, kernels, reach, 0, 1).best(target @ columns, thrifty=False)
    least = min(error(pull, push) for pull in (None, *kernels) for push in (None, *kernels))
    assert np.sum((target - columns @ best.vector) ** 2) == pytest.approx(least)


def test_a_planted_force_is_found_alone_and_a_control_is_not_taken_for_one():
    coast = {"coast": (XY[:, 0] < 30).astype(float)}
    found = estimate_forces(
        POINTS, Y, NOISE * grown(controls=coast, control_coast=0.2, gamma_s=0.1), HILLS, controls=coast
    )
    assert [name for name, force in found.forces.items() if force.supported] == ["topography"]
    assert found.forces["topography"].low < 0.1 < found.forces["topography"].high
    assert found.model.coefficients["control_coast"] == pytest.approx(0.2, abs=0.01)


def test_noise_has_no_force_and_no_skill_and_neither_has_catching_up():
    ends = Y ** np.repeat([[1], [0.9]], 4, axis=0) * np.random.default_rng(2).lognormal(0.1, 0.02, (8, 600))
    forces = [f for end in ends for f in estimate_forces(POINTS, Y, end, HILLS, test=MonteCarlo(199)).forces.values()]
    assert sum(force.supported for force in forces) <= 4  # Of 32.
    assert all(force.supported or force.low <= 0 <= force.high for force in forces)
    assert estimate_forces(POINTS, Y, Y * NOISE).model.skill < 0.01


@pytest.mark.parametrize("by", ["density", "amount"])
def test_a_curved_trend_in_size_is_told_and_is_no_force(by):
    size, supported = Y * (POINTS.areas if by == "amount" else 1), 0
    for seed in range(5):
        growth = 0.3 / (1 + size / np.quantile(size, 0.2)) + np.random.default_rng(seed).normal(0, 0.01, 600)
        found = estimate_forces(POINTS, Y, Y * np.exp(growth), test=MonteCarlo(199))
        supported += sum(force.supported for force in found.forces.values())
    assert supported <= 2
    if by == "amount":  # φ₂ follows much of a trend in density.
        assert found.missed_trend[0] == by
        assert found.missed_trend[1] > 0 > found.missed_trend[2]
    assert estimate_forces(POINTS, Y, Y * NOISE, test=MonteCarlo(0)).missed_trend is None


def test_diffusion_that_is_held_at_0_still_has_an_interval():
    diffusion = estimate_forces(POINTS, Y, NOISE * Y**2 / grown(gamma_d=0.3), radii=[30]).forces["diffusion"]
    assert diffusion.estimate == diffusion.low == 0 < diffusion.high


def test_errors_in_the_start_pass_for_diffusion_and_their_size_is_told():
    space = RasterSpace(np.ones((60, 60), bool), (1, 1))
    true, (errors, noise) = fine_grid.towns(RNG, 60).ravel(), RNG.lognormal(0, 0.02, (2, 3600))
    found = estimate_forces(space, true * errors, true * noise, radii=[5])
    assert found.forces["diffusion"].supported
    assert found.could_be_errors
    assert found.mimicking_noise == pytest.approx(0.02, rel=0.5)


def test_they_do_not_pass_for_aggregation_or_repulsion():
    space, rng, p_values = RasterSpace(np.ones((40, 40), bool), (2.5, 2.5)), np.random.default_rng(0), []
    for _ in range(6):
        start, end = fine_grid.towns(rng, 40).ravel() * rng.lognormal(0, 0.04, (2, 1600))
        forces = estimate_forces(space, start, end, test=MonteCarlo(99)).forces
        p_values += [forces["aggregation"].p_value, forces["repulsion"].p_value]
    assert np.sum(np.array(p_values) <= 0.05) <= 2


def test_real_diffusion_on_a_smooth_map_is_more_than_errors_could_be():
    start = fine_grid.towns(RNG, 100)
    end = fine_grid.solved(start, Truth(gamma_a=0, gamma_r=0)).ravel() * RNG.lognormal(0, 0.01, start.size)
    found = estimate_forces(RasterSpace(np.ones(start.shape, bool), (1, 1)), start.ravel(), end, radii=[5])
    assert found.forces["diffusion"].supported
    assert np.isnan(found.mimicking_noise)


def test_smoothing_is_a_force_only_beyond_what_resampling_did():
    space, rng = RasterSpace(np.ones((30, 30), bool), (1, 1)), np.random.default_rng(0)
    start, noise = fine_grid.towns(rng, 30).ravel(), rng.lognormal(0.1, 0.001, 900)
    slight, much = (grown(start, space, gamma_d=gamma) for gamma in (0.1, 0.3))
    options = {"decays": [0.5], "radii": [3, 5], "test": MonteCarlo(99)}
    assert estimate_forces(space, start, slight * noise, **options).forces["diffusion"].supported
    explained = estimate_forces(space, start, slight * noise, resampled_start=slight, **options)
    assert (explained.forces["diffusion"].p_value, explained.could_be_resampling) == (1, ("diffusion",))
    assert (explained.model.coefficients["phi_2"], explained.missed_trend) == (0, None)
    assert explained.model.skill <= 0
    beyond = estimate_forces(space, start, much * noise, resampled_start=slight, **options)
    assert beyond.forces["diffusion"].supported
    unearned = np.mean(np.log(slight / start) ** 2) / np.log(much / start).var()
    assert beyond.model.skill == pytest.approx(1 - unearned, abs=0.02)
    with pytest.raises(InputError, match="resampled start"):
        estimate_forces(space, start, slight, resampled_start=0 * start)


def test_small_counts_are_noticed():
    counts = RNG.poisson(8 * Y, (2, 600))
    assert estimate_forces(POINTS, *counts / POINTS.areas, test=MonteCarlo(0)).small_counts
    assert not estimate_forces(POINTS, Y, Y * NOISE, test=MonteCarlo(0)).small_counts


def test_the_model_holds_only_what_is_supported():
    found = estimate_forces(POINTS, Y, NOISE * grown(gamma_d=0.3), HILLS)
    assert found.fullest.coefficients["gamma_s"]
    for model in (found.model, *found.model.draws):
        assert [term for term, value in model.coefficients.items() if value and "gamma" in term] == ["gamma_d"]
    assert found.model.coefficients["gamma_d"] == pytest.approx(0.3, rel=0.1)


def test_one_wild_place_moves_no_estimate():
    end = NOISE * grown(gamma_d=0.3)
    wild = np.where(np.arange(600) == POINTS.areas.argmin(), 1000, 1)
    tame, found = (estimate_forces(POINTS, Y, end * factor).forces["diffusion"] for factor in (1, wild))
    assert found.estimate == pytest.approx(tame.estimate, rel=0.05)


def test_results_do_not_depend_on_the_unit_of_the_amounts():
    end = NOISE * grown(kernels={"aggregation": Kernel(0.1, 20)}, gamma_a=-0.003, gamma_d=0.3)
    one, many = (estimate_forces(POINTS, Y * unit, end * unit) for unit in (1, 1e9))
    assert many.model.p_values == one.model.p_values
    assert many.forces["aggregation"].estimate * 1e9 == pytest.approx(one.forces["aggregation"].estimate, rel=1e-4)
    assert many.forces["aggregation"].moved == pytest.approx(one.forces["aggregation"].moved, rel=1e-4)


def test_zeros_are_counted_and_too_many_are_refused():
    start, end = np.where(np.arange(600) < 30, 0, Y), np.where(np.arange(600) % 50 == 49, 0, Y * NOISE)
    found = estimate_forces(POINTS, start, end, test=MonteCarlo(0))
    assert (found.empty, len(found.units)) == (42, 558)
    assert found.forces["diffusion"].verdict == "not tested"
    with pytest.raises(InputError, match="Only 20 units are above 0"):
        estimate_forces(POINTS, Y * (np.arange(600) < 20), Y)


@pytest.mark.parametrize(("start", "end"), [(Y, 2 * Y), (np.ones(600), NOISE), (Y**5, Y[::-1] ** 5)])
def test_degenerate_data_give_finite_numbers(start, end):
    found = estimate_forces(POINTS, start, end, np.ones(600), test=MonteCarlo(99))
    assert SardModel.from_json(found.model.to_json()).coefficients == found.model.coefficients
    assert not found.forces["topography"].supported


def test_a_fit_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(fitting, "MOST_ROUNDS", 1)
    assert not estimate_forces(POINTS, Y, NOISE * grown(gamma_d=5)).model.converged


def test_a_large_raster_is_fitted_in_windows(monkeypatch):
    monkeypatch.setattr(windows, "MOST_CELLS", 10_000)
    monkeypatch.setattr(windows, "_CORE", 24)
    space = RasterSpace(RNG.random((150, 170)) > 0.05, (1, 1))
    start = RNG.lognormal(0, 0.3, len(space.areas))
    truth = {"phi_1": 0.1, "gamma_a": -0.05, "gamma_d": 0.2}
    end = grown(start, space, kernels={"aggregation": Kernel(0.2, 4)}, **truth) * RNG.lognormal(0, 0.002, len(start))
    found = estimate_forces(space, start, end, decays=[0.2], radii=[4])
    assert 1000 < len(found.units) < len(start) / 4
    assert found.growth == pytest.approx(np.log(end / start)[found.units])
    assert {term: found.model.coefficients[term] for term in truth} == pytest.approx(truth, rel=0.03)


def test_format_2_round_trips_and_damage_is_told():
    model = estimate_forces(POINTS, Y, Y * NOISE, HILLS, shape="power", years=5).model
    read = SardModel.from_json(text := model.to_json())
    assert replace(read, draws=[]) == replace(model, draws=[])
    assert [draw.interactions for draw in read.draws] == [draw.interactions for draw in model.draws]
    for old, new in (('"power"', '"cube"'), ('"skill": ', '"skill": "high", "x": '), ('"gamma_d"', '"gamma_long"')):
        with pytest.raises(InputError, match="damaged"):
            SardModel.from_json(text.replace(old, new))
