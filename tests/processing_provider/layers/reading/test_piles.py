import numpy as np
import pytest

from agglomeration.ui.captions import stored_record
from support.running import grid_layer, point_layer, run

SECTORS = np.repeat(["food", "metal", "retail"], 60)
NO_TEST = {"SECTOR_FIELD": "sector", "SIMULATIONS": 0}
NAMED = "on one point, at (505000, 5005000)"


def firms(piled, *, twice=False):
    """At random, but for some rows on one point. ``twice`` lists them all in two years."""
    km = np.random.default_rng(0).uniform(0, 10, (180, 2))
    km[piled] = 5
    years = [2015, 2020] if twice else [2020]
    fields = {"sector": np.tile(SECTORS, len(years)), "year": np.repeat(years, 180)}
    return point_layer(np.tile(km, (len(years), 1)), jobs=np.tile(1 + km[:, 0], len(years)), **fields)


@pytest.mark.parametrize(
    ("algorithm", "given"),
    [
        *((name, NO_TEST) for name in ("kdensity", "mfunction", "firmclusterindex", "colocationquotient")),
        ("urbanizationindex", NO_TEST),
        ("urbanizationchange", {**NO_TEST, "PERIOD_FIELD": "year", "INTERVAL_SIMULATIONS": 0}),
        *((name, {"VALUE_FIELD": "jobs", "SIMULATIONS": 0}) for name in ("hotspots", "correlogram", "spatialgini")),
    ],
)
def test_every_measure_names_a_pile_in_its_log_and_on_its_result(algorithm, given):
    result = run(algorithm, INPUT=firms(slice(60, 72), twice="PERIOD_FIELD" in given), **given)
    assert f"12 features {NAMED}" in result.warnings
    assert ("20% of the sector “metal”" in result.warnings) == ("SECTOR_FIELD" in given)
    assert NAMED in stored_record(result.layer()).caption.caveats[0]


@pytest.mark.parametrize(("piled", "is_named"), [(slice(0), False), (slice(3), False), (slice(0, 180, 15), True)])
def test_counting_names_a_pile_of_all_sectors(piled, is_named):
    result = run("countbyregion", REGIONS=grid_layer(1, 1), INPUT=firms(piled), SECTOR_FIELD="sector")
    assert (NAMED in result.warnings) == is_named


def test_the_samples_malls_are_no_piles(sample):
    shops = sample["REGIONS"].replace("layername=regions", "layername=shops")
    for given in ({"SECTOR_FIELD": "sector"}, {}, {"FILTER": "sector = 'fashion'"}):
        assert not run("countbyregion", REGIONS=sample["REGIONS"], INPUT=shops, **given).warnings


def test_a_pile_in_the_benchmark_is_named():
    result = run("kdensity", INPUT=firms(slice(0)), BENCHMARK=firms(slice(30)), **NO_TEST)
    assert f"Benchmark establishments: 30 features {NAMED}" in result.warnings


def test_shared_buildings_are_no_piles_but_a_sector_on_one_point_among_them_is():
    rng = np.random.default_rng(0)
    km = np.repeat(rng.uniform(0, 10, (300, 2)), np.minimum(rng.zipf(2, 300), 80), axis=0)
    sector = rng.choice(list("abcdef"), len(km))
    given = {"REGIONS": grid_layer(1, 1), "SECTOR_FIELD": "sector"}
    assert not run("countbyregion", INPUT=point_layer(km, sector=sector), **given).warnings
    km[np.flatnonzero(sector == "c")[::5]] = 5
    assert NAMED in run("countbyregion", INPUT=point_layer(km, sector=sector), **given).warnings


@pytest.mark.parametrize(
    ("piles", "scatter", "said"),
    [(8, 0, "The same is seen at 7 other points"), (1, 0.002, "within 10 m of one point"), (1, 0.05, "")],
)
def test_a_pile_in_each_town_is_named_and_so_is_one_that_was_scattered(piles, scatter, said):
    rng = np.random.default_rng(0)
    piled = np.repeat(np.arange(1.0, piles + 1), 120).reshape(-1, 2) + rng.normal(0, scatter, (60 * piles, 2))
    km = np.vstack([rng.uniform(0, 10, (1000, 2)), piled])
    layer = point_layer(km, sector=rng.choice(list("abcdef"), len(km)))
    warnings = run("countbyregion", REGIONS=grid_layer(1, 1), INPUT=layer, SECTOR_FIELD="sector").warnings
    assert said in warnings if said else not warnings
