import numpy as np
import pytest

from support.running import grid_layer, run, table


def test_a_chessboard_has_opposite_neighbours():
    board = grid_layer(6, 6, black=[(cell + cell // 6) % 2 for cell in range(36)])
    assert run("correlogram", INPUT=board, VALUE_FIELD="black", BAND_WIDTH=10, SIMULATIONS=0)["MORAN"] == pytest.approx(
        -1
    )
    assert run("correlogram", INPUT=board, VALUE_FIELD="black", LAGS=1, BANDS=1).table().pairs.tolist() == [110]
    gini = table(run("spatialgini", INPUT=board, VALUE_FIELD="black").layer())
    assert gini[["gini", "near"]].values.tolist() == [[0.5, pytest.approx(60 / (36 * 18))]]


def test_regional_indices_use_plant_sizes_where_given(sample):
    jobs = run(
        "countbyregion", REGIONS=sample["STUDY_AREA"], INPUT=sample["ESTABLISHMENTS"], SECTOR_FIELD="sector"
    ).layer()
    assert run("concentrationindices", REGIONS=jobs, COUNT_FIELDS=["carpets", "retail"]).table().gini.tolist() == [0, 0]
    given = {"REGIONS": sample["REGIONS"], "COUNT_FIELDS": ["carpets", "retail", "farming"]}
    plants = {"PLANTS": sample["ESTABLISHMENTS"], "PLANT_SECTOR_FIELD": "sector", "PLANT_SIZE_FIELD": "employment"}
    counted, sized = (run("concentrationindices", **given, **more).table() for more in ({}, plants))
    assert counted.plant_herfindahl.tolist() == pytest.approx((1 / counted["count"]).tolist())
    assert (sized.plant_herfindahl != counted.plant_herfindahl).all()
    quotients = run("locationquotient", **given).table()
    assert quotients.q_carpets[quotients.carpets.idxmax()] < 1e-6


def chance_counts(sectors, size):
    rng = np.random.default_rng(0)
    return {f"i{number}": rng.multinomial(size, np.full(100, 0.01)) for number in range(sectors)}


def test_few_throws_do_not_hide_one_real_industry_among_many():
    counts = {**chance_counts(85, 60), "real": np.bincount([3] * 20 + [*range(40)], minlength=100)}
    given = {"REGIONS": grid_layer(10, 10, total=[500] * 100, **counts), "TOTAL_FIELD": "total"}
    result = run("concentrationindices", **given, COUNT_FIELDS=list(counts), SIMULATIONS=99)
    assert result.table().query("p_adjusted <= 0.05").sector.tolist() == ["real"]
    assert "simulations were run for" in result.infos
    assert not result.warnings


@pytest.mark.parametrize("algorithm", ["concentrationindices", "locationquotient"])
def test_counts_that_look_like_jobs_are_named(algorithm, tmp_path):
    plants = chance_counts(1, 80)["i0"]
    regions = grid_layer(10, 10, total=[5000] * 100, plants=plants, jobs=12 * plants, hours=plants / 3)
    given = {"REGIONS": regions, "TOTAL_FIELD": "total", "REPORT": tmp_path / "report.html", "SIMULATIONS": 19}
    assert not run(algorithm, **given, COUNT_FIELDS=["plants"]).warnings
    warning = run(algorithm, **given, COUNT_FIELDS=["plants", "jobs", "hours"]).warnings
    assert "Do not trust the p-values of jobs, hours." in warning
    if algorithm == "concentrationindices":
        assert f"<p>{warning}</p>" in given["REPORT"].read_text(encoding="utf-8")


@pytest.mark.parametrize(("size", "is_cautious"), [(60, True), (600, False)])
def test_the_quotients_say_where_their_test_is_cautious(size, is_cautious):
    regions = grid_layer(10, 10, total=[500] * 100, **chance_counts(1, size))
    result = run("locationquotient", REGIONS=regions, COUNT_FIELDS=["i0"], TOTAL_FIELD="total")
    assert ("For 100% of the quotients" in result.infos) == is_cautious


@pytest.mark.parametrize(("slope", "verdict"), [(0, "no evidence of high and low areas"), (1, "partly between areas")])
def test_the_spatial_gini_tells_noisy_areas_from_high_ones(slope, verdict, tmp_path):
    north = np.arange(144) // 12
    values = np.random.default_rng(0).normal(50 + slope * north, np.where(north < 4, 5, 0.2))
    run("spatialgini", INPUT=grid_layer(12, 12, rate=values), VALUE_FIELD="rate", REPORT=tmp_path / "report.html")
    assert verdict in (tmp_path / "report.html").read_text(encoding="utf-8")
