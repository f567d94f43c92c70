from dataclasses import replace
from functools import partial
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import norm, poisson
from shapely.geometry import Point, box

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.geometry.outline import Outline
from agglomeration.algorithms.geometry.shapely_compat import covers_points
from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.significance import benjamini_hochberg
from agglomeration.algorithms.urbanization import (
    Establishments,
    Smoother,
    smoothing,
    urban_or_rural,
    urbanization_change,
    urbanization_index,
)
from agglomeration.algorithms.urbanization.decomposition import decompose
from agglomeration.algorithms.urbanization.intervals import times_drawn
from agglomeration.algorithms.urbanization.swaps import change_parts

seeds = st.integers(0, 10**6)


def economy(rng, size=400, sectors=4, weighted=True):
    """Two towns and a countryside, with sectors assigned at random."""
    xy = (
        np.array([(30, 30), (70, 60), (50, 50)])[town := rng.choice(3, size)]
        + rng.normal(size=(size, 2)) * np.array([4, 7, 20])[town, None]
    )
    return Establishments(
        xy, rng.lognormal(1, 0.7, size) if weighted else np.ones(size), np.arange(size) % sectors, sectors
    )


def overlaps(a, b, bandwidth):
    return np.exp(-cdist(a, b, "sqeuclidean") / (4 * bandwidth**2)) / (4 * np.pi * bandwidth**2)


def assert_near_the_closed_form(period, bandwidth):
    result = urbanization_index(period, Smoother([period.xy], bandwidth=bandwidth))
    felt = overlaps(period.xy, period.xy, bandwidth) @ period.employment
    assert result.index == pytest.approx(np.average(felt, weights=period.employment), rel=1e-3)
    assert result.sector_index == pytest.approx(
        np.bincount(period.sector, period.employment * felt) / period.totals, rel=1e-3
    )
    assert np.average(result.sector_index, weights=period.totals) == pytest.approx(result.index, rel=1e-12)


@given(seeds, st.integers(4, 300), st.floats(1.5, 20))
@settings(max_examples=30)
def test_within_a_thousandth_of_the_closed_form(seed, size, bandwidth):
    assert_near_the_closed_form(economy(np.random.default_rng(seed), size), bandwidth)


def test_so_is_the_linear_binning_of_large_inputs(monkeypatch):
    monkeypatch.setattr(smoothing, "_MANY_POINTS", 0)
    assert_near_the_closed_form(economy(np.random.default_rng(0), 3000), 3)


def test_the_study_area_alone_matches_its_closed_form():
    period, square = economy(np.random.default_rng(1)), box(20.3, 20.3, 75.1, 75.1)
    middle = (period.xy[:, None] + period.xy) / 2
    inside = (norm.cdf(75.1, middle, 5 / np.sqrt(2)) - norm.cdf(20.3, middle, 5 / np.sqrt(2))).prod(axis=2)
    expected = (
        period.employment @ (overlaps(period.xy, period.xy, 5) * inside) @ period.employment / period.employment.sum()
    )
    smoother = Smoother([period.xy], square, bandwidth=5, within_study_area=True)
    assert urbanization_index(period, smoother).index == pytest.approx(expected, rel=2e-3)


def test_an_even_spread_has_a_factor_near_one_and_scale_is_apart():
    xy = np.random.default_rng(2).uniform(0, 100, (100_000, 2))
    period, smoother = Establishments(xy, np.ones(len(xy)), np.zeros(len(xy), int), 1), Smoother([xy], bandwidth=1)
    once, fourfold = (urbanization_index(replace(period, employment=k * period.employment), smoother) for k in (1, 4))
    assert once.concentration_factor == pytest.approx(1, abs=0.03)
    assert (fourfold.index, fourfold.concentration_factor) == pytest.approx((4 * once.index, once.concentration_factor))


@pytest.mark.parametrize("count", [1, 2, 3, 5, pytest.param(7, marks=pytest.mark.slow)])
def test_contributions_are_the_mean_over_all_orderings(count):
    rng = np.random.default_rng(count)
    size, density = rng.lognormal(0, 1.5, (2, count)), rng.dirichlet(np.ones(9), (2, count))
    if count > 2:
        size[0, 0] = size[1, 1] = 0
        density[:, :2] = density[0, :2]
    sector, expected = np.arange(count), np.zeros((2, count))

    def factor(sizes, places):
        return np.sum((size[sizes, sector] @ density[places, sector] / size[sizes, sector].sum()) ** 2)

    orders = list(permutations(sector))
    for order in orders:
        after = np.zeros(count, dtype=int)
        for i in order:
            before, after[i] = after.copy(), 1
            old, shifted, moved, new = (
                factor(before, before),
                factor(after, before),
                factor(before, after),
                factor(after, after),
            )
            expected[:, i] += (shifted - old + new - moved) / 2, (new - shifted + moved - old) / 2
    amounts = (size[..., None] * density).reshape(2 * count, -1)
    result = decompose(amounts @ amounts.T, size)
    assert np.array([result.sector_ime, result.sector_sms]) == pytest.approx(expected / len(orders), abs=1e-11)


@given(seeds, st.integers(1, 40), st.booleans())
@settings(max_examples=15)
def test_everything_adds_up(seed, sectors, clipped):
    rng = np.random.default_rng(seed)
    periods = [replace(economy(rng, size, sectors), sector=rng.integers(sectors, size=size)) for size in (90, 60, 120)]
    change = urbanization_change(
        periods, Smoother([p.xy for p in periods], box(0, 0, 80, 80), within_study_area=clipped)
    )
    start, end, split = change.levels[0], change.levels[-1], change.decomposition
    delta_a = pytest.approx(end.concentration_factor - start.concentration_factor, abs=1e-6)
    assert split.ime + split.sms == delta_a
    assert (split.sector_ime + split.sector_sms).sum() == delta_a
    assert sum(step.ime + step.sms for step in change.steps) == delta_a
    assert change.sector_contributions.sum() == pytest.approx(end.index - start.index, abs=1e-7)
    assert split.sector_sms[(periods[0].totals == 0) | (periods[-1].totals == 0)] == pytest.approx(0, abs=1e-12)


def test_a_pure_shift_has_no_sms_and_a_pure_move_no_ime():
    start = economy(np.random.default_rng(3))
    shift = urbanization_change([start, replace(start, employment=start.employment * (1 + start.sector))]).decomposition
    move = urbanization_change([start, replace(start, xy=start.xy + 9 * start.sector[:, None])]).decomposition
    assert [shift.sms, *shift.sector_sms, move.ime, *move.sector_ime] == pytest.approx([0] * 10, abs=1e-10)
    assert min(abs(shift.ime), abs(move.sms)) > 1e-3


def rejection_rate(weighted, **options):
    trials = ((economy(np.random.default_rng(seed), 3000, 30, weighted), MonteCarlo(199, seed)) for seed in range(40))
    return np.mean([urbanization_index(period, test=test, **options).p_value <= 0.05 for period, test in trials])


@pytest.mark.slow
def test_size_and_power_of_the_urban_or_rural_test():
    assert 0.03 <= rejection_rate(weighted=False) <= 0.07
    assert 0.03 <= rejection_rate(weighted=True) <= 0.07
    period = economy(np.random.default_rng(4))
    downtown = replace(period, sector=(np.hypot(*(period.xy - 30).T) < 5).astype(int), sectors=2)
    result = urbanization_index(downtown, test=MonteCarlo(199))
    assert result.p_value.tolist() == [0.01, 0.01]
    assert result.coefficient[0] < 0 < result.coefficient[1]


@given(seeds, st.floats(2, 10))
@settings(max_examples=10)
def test_own_density_is_what_an_establishment_alone_would_feel(seed, bandwidth):
    xy = np.random.default_rng(seed).uniform(0, 20, (1, 2))
    for within in (False, True):
        smoother = Smoother([xy], box(0, 0, 20, 20), bandwidth=bandwidth, within_study_area=within)
        alone = urbanization_index(Establishments(xy, np.ones(1), np.zeros(1, int), 1), smoother).index
        assert smoother.binning(xy) @ smoother.own_density() == pytest.approx(alone, rel=5e-3)


def test_shuffling_gives_the_p_value_of_all_subsets():
    period = replace(economy(np.random.default_rng(2), 12), sector=(np.arange(12) < 4).astype(int), sectors=2)
    weight, near = period.employment, overlaps(period.xy, period.xy, 8)
    of_others = (near - np.diag(near.diagonal())) @ weight
    excess = weight * (of_others - np.average(of_others, weights=weight))
    each = np.array([excess[[*rows]].sum() / np.linalg.norm(weight[[*rows]]) for rows in combinations(range(12), 4)])
    result = urbanization_index(period, Smoother([period.xy], bandwidth=8), test=MonteCarlo(4999))
    tail = np.mean(np.sign(result.coefficient[1]) * (each - each[0]) >= 0)
    assert tail < 0.4
    assert result.p_value[1] == pytest.approx(2 * tail, abs=0.03)


@pytest.mark.parametrize("bundles", [2**15, 700])
def test_large_plants_make_no_random_sector_rural_at_a_small_bandwidth(monkeypatch, bundles):
    monkeypatch.setattr(urban_or_rural, "_MOST_BUNDLES", bundles)
    rng, classes = np.random.default_rng(7), []
    for seed in range(8):
        period = replace(economy(rng, 4000, 150), employment=rng.lognormal(1, 1.5, 4000))
        result = urbanization_index(period, Smoother([period.xy], bandwidth=1, cell=0.5), test=MonteCarlo(199, seed))
        classes += list(np.sign(result.coefficient) * (result.p_value <= 0.05))
    assert 0.01 <= np.mean(np.equal(classes, -1)) <= 0.04
    assert 0.005 <= np.mean(np.equal(classes, 1)) <= 0.04


def test_one_urban_sector_among_many_survives_the_adjustment():
    period = economy(np.random.default_rng(8), 3000, 60)
    period = replace(period, sector=np.where(np.hypot(*(period.xy - 30).T) < 1.5, 60, period.sector), sectors=61)
    result = urbanization_index(period, test=MonteCarlo(199))
    assert np.flatnonzero(benjamini_hochberg(result.p_value) <= 0.05).tolist() == [60]
    assert np.median(result.refined.replicates) == 199


def test_the_only_sector_is_neither():
    assert urbanization_index(economy(np.random.default_rng(9), sectors=1), test=MonteCarlo(99)).p_value == 1


@pytest.mark.slow
def test_the_papers_third_step_rejects_too_rarely():
    assert rejection_rate(weighted=False, redistribute=True) < 0.02


@pytest.mark.slow
def test_size_and_power_of_the_change_test_and_cover_of_the_intervals():
    def compare(seed, squeeze=1.0, intervals=0):
        rng = np.random.default_rng(seed)
        start, end = economy(rng, 800), economy(rng, 800)
        periods = [start, replace(end, xy=50 + squeeze * (end.xy - 50))]
        smoother = Smoother([period.xy for period in periods], bandwidth=10, cell=7)
        return urbanization_change(
            periods, smoother, test=MonteCarlo(199, seed, workers=1), interval_replicates=intervals
        )

    null = [compare(seed, intervals=39 * (seed < 60)) for seed in range(200)]
    assert 0.02 <= np.mean([change.p_value <= 0.05 for change in null]) <= 0.09
    assert 0.03 <= np.mean([change.sector_p_values <= 0.05 for change in null]) <= 0.08
    assert np.mean(
        [(change.low.sector_sms < 0) & (change.high.sector_sms > 0) for change in null[:60]]
    ) == pytest.approx(0.95, abs=0.04)
    assert np.mean([compare(seed, 0.75).p_value <= 0.05 for seed in range(15)]) > 0.9


def panel(rng, period, share):
    """A share of the establishments moves to another's site, and a share changes its size."""
    moves, grows = rng.random((2, len(period.xy))) < share
    xy = np.where(moves[:, None], rng.permutation(period.xy), period.xy)
    employment = period.employment * rng.lognormal(0, 0.3 * grows)
    return replace(period, xy=xy, employment=employment, ids=np.arange(len(xy)))


def parts_of(periods, smoother):
    levels = [urbanization_index(period, smoother) for period in periods]
    start, end = ([level.index, *level.sector_index] for level in levels)
    return change_parts(smoother, periods, levels, np.random.default_rng(0), silent), np.subtract(end, start)


@given(seeds, st.booleans(), st.booleans())
@settings(max_examples=15)
def test_the_parts_that_swaps_turn_add_up_to_the_change(seed, has_ids, clipped):
    rng = np.random.default_rng(seed)
    periods = [replace(economy(rng, size, 30), sector=rng.integers(30, size=size)) for size in (90, 60)]
    periods = [replace(each, ids=rng.integers(100, size=len(each.xy)) if has_ids else None) for each in periods]
    parts, change = parts_of(periods, Smoother([p.xy for p in periods], box(0, 0, 80, 80), within_study_area=clipped))
    assert parts.sum(axis=0) == pytest.approx(change, abs=1e-9, nan_ok=True)


def test_swapping_gives_the_p_value_of_all_swaps_worked_out_in_full():
    rng = np.random.default_rng(1)
    start, end = (replace(economy(rng, 10, 1), ids=np.arange(10)) for _ in range(2))
    xy, near = np.vstack([start.xy, end.xy]), partial(overlaps, bandwidth=9)
    employment = np.tile(start.employment, 2)

    def index(rows):
        return employment[rows] @ near(xy[rows], xy[rows]) @ employment[rows] / employment[rows].sum()

    swaps = np.array(list(product((0, 10), repeat=10)))
    each = np.abs([index(np.arange(10) + 10 - swap) - index(np.arange(10) + swap) for swap in swaps])
    periods = [start, replace(end, employment=start.employment)]
    change = urbanization_change(periods, Smoother([xy], bandwidth=9), test=MonteCarlo(9999), interval_replicates=0)
    assert change.p_value == pytest.approx(np.mean(each >= each[0] * (1 - 1e-9)), abs=0.03)


def test_with_ids_a_few_firms_leaving_town_are_found_and_no_change_is_none():
    start = replace(economy(np.random.default_rng(2), 3000), ids=np.arange(3000))
    in_town = np.flatnonzero(np.hypot(*(start.xy - 30).T) < 8)[:60]
    end = replace(start, xy=start.xy + np.isin(start.ids, in_town)[:, None] * np.array([50, -20]))
    compare = partial(urbanization_change, test=MonteCarlo(199), interval_replicates=39)
    found, same = compare([start, end]), compare([start, start])
    assert found.p_value == 0.01
    assert found.high.sms < 0
    assert compare([replace(period, ids=None) for period in (start, end)]).p_value > 0.05
    assert {same.p_value, *same.sector_p_values, *same.coefficient_p_values} == {1}
    with pytest.raises(InputError, match="in every period"):
        compare([start, replace(end, ids=None)])


@pytest.mark.slow
@pytest.mark.parametrize("bandwidth", [1.5, 8])
def test_on_a_panel_the_intervals_are_as_wide_as_the_estimates_vary(bandwidth):
    rng, splits = np.random.default_rng(3), []
    for run in range(100):
        firms = economy(rng, 600, 2)
        periods = [panel(rng, firms, 0.1) for _ in range(2)]
        smoother = Smoother([period.xy for period in periods], bandwidth=bandwidth, cell=bandwidth / 1.5)
        splits.append(urbanization_change(periods, smoother, test=MonteCarlo(199 * (run < 8), run, workers=1)))
    width = np.mean([change.high.sms - change.low.sms for change in splits[:8]])
    assert width == pytest.approx(3.92 * np.std([change.decomposition.sms for change in splits]), rel=0.25)


def test_drawing_in_blocks_is_drawing_with_replacement():
    times = times_drawn(200_000, np.random.default_rng(4))
    assert times.sum() == 200_000
    assert np.bincount(times[-50_000:])[:4] / 50_000 == pytest.approx(poisson.pmf(range(4), 1), abs=0.01)


def test_a_grid_too_large_is_refused_with_a_size_that_fits():
    with pytest.raises(InputError, match=r"would need about .* GB .* A cell size of .* would fit"):
        Smoother([economy(np.random.default_rng(5)).xy], bandwidth=1e-4)


def test_the_quick_point_in_polygon_test_is_exact():
    ring = Point(0, 0).buffer(10).difference(Point(3, 0).buffer(4)).union(box(20, 0, 20.001, 5))
    xy = np.vstack([np.random.default_rng(6).uniform(-15, 25, (50_000, 2)), (20.0005, 2), (10, 0), (1e9, 0)])
    assert (Outline(ring).covers(xy) == covers_points(ring, xy)).all()
