import html
import re

import numpy as np
import pytest

from support.running import MEMORY, point_layer, run

KM = np.random.default_rng(0).uniform(0, 50, (200, 2)).tolist()
MEASURES = ["firmclusterindex", "kdensity", "mfunction"]


@pytest.mark.parametrize("algorithm", MEASURES)
def test_planted_sectors_stand_out_in_the_sample_country(sample, algorithm):
    given = {
        "INPUT": sample["ESTABLISHMENTS"],
        "SECTOR_FIELD": "sector",
        "SECTORS": "carpets,vehicles",
        "FILTER": "year = 2020",
    }
    summary = run(algorithm, **given, SIMULATIONS=39, SUMMARY=MEMORY).table("SUMMARY")
    assert (summary.p_value <= 0.05).all()
    assert (summary.theta > 0.5).all() if "theta" in summary else set(summary["class"]) == {"localized"}


@pytest.mark.parametrize("algorithm", MEASURES)
def test_one_address_and_one_firm_never_stop_the_others(algorithm):
    points = point_layer([(7, 7)] * 2000 + KM, kind=["tower"] * 2000 + ["lone", "pair", "pair"] + ["rest"] * 197)
    result = run(
        algorithm, INPUT=points, SECTOR_FIELD="kind", MAX_DISTANCE=20, SIMULATIONS=19, SUMMARY=MEMORY, REPORT=MEMORY
    )
    assert result.table("SUMMARY").set_index("sector").p_value.isna().to_dict() == {
        "lone": True,
        "pair": False,
        "rest": False,
        "tower": False,
    }
    assert "no result for lone" in result.warnings


@pytest.mark.parametrize("algorithm", MEASURES)
def test_a_benchmark_layer_stands_for_the_population(algorithm):
    industry, everyone = point_layer(KM[:40]), point_layer(KM, kind=["all"] * 40 + ["other"] * 160)
    apart = run(algorithm, INPUT=industry, BENCHMARK=everyone, SIMULATIONS=0).table()
    together = run(algorithm, INPUT=everyone, SECTOR_FIELD="kind", SECTORS="all", SIMULATIONS=0).table()
    value = apart.columns[1 if algorithm == "firmclusterindex" else 2]
    assert apart[value].tolist() == pytest.approx(together[value].tolist(), nan_ok=True)
    small = run(
        algorithm,
        INPUT=everyone,
        BENCHMARK=point_layer([(x + 1, y) for x, y in KM[:20]]),
        SIMULATIONS=19,
        SUMMARY=MEMORY,
    )
    # M draws its random industries from the input's sites too, and the other two from the benchmark's alone.
    is_tested = algorithm == "mfunction"
    assert ("No test for the industry" in small.warnings) != is_tested
    assert small.table("SUMMARY").p_value.notna().tolist() == [is_tested]


def test_cores_are_polygons_around_the_planted_clusters(sample):
    given = {
        "INPUT": sample["ESTABLISHMENTS"],
        "SECTOR_FIELD": "sector",
        "SECTORS": "furniture",
        "FILTER": "year = 2020",
    }
    result = run("firmclusterindex", **given, DECAY=1, RATE=0.3, SIMULATIONS=0, CORES=MEMORY)
    cores = result.table("CORES")
    assert len(cores) == 4
    assert cores["count"].sum() <= result.table().core.sum()


def test_a_floor_that_flattens_a_city_is_pointed_out():
    assert (
        "suits a country"
        in run("firmclusterindex", INPUT=point_layer((np.array(KM) / 10).tolist()), SIMULATIONS=0).warnings
    )


def findings(path):
    return html.unescape(re.search('class="findings">(.*?)</div>', path.read_text(encoding="utf-8"))[1])


def test_a_floor_that_reverses_the_answer_opens_the_verdict(tmp_path):
    """Shops stand in tight malls on the edge of town, so at 1 km they only look remote."""
    rng = np.random.default_rng(1)
    angles = np.repeat(np.arange(8), 10) * np.pi / 4
    malls = 3 * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(0, 0.02, (80, 2))
    points = point_layer(
        [*malls.tolist(), *rng.normal(0, 1.5, (900, 2)).tolist()], kind=["shops"] * 80 + ["rest"] * 900
    )
    given = {"INPUT": points, "SECTOR_FIELD": "kind", "SECTORS": "shops", "SIMULATIONS": 39, "SUMMARY": MEMORY}
    coarse = run("firmclusterindex", **given, REPORT=tmp_path / "coarse.html").table("SUMMARY").iloc[0]
    assert coarse.theta < -0.3 < 0.3 < coarse.theta_suited
    verdict = findings(tmp_path / "coarse.html")
    assert f"“Least distance (hyperbolic)” at {coarse.suited_km:g} km" in verdict
    assert f"shops from {coarse.theta:+.2f} to {coarse.theta_suited:+.2f}" in verdict
    assert "Dispersed" not in verdict

    fine = run("firmclusterindex", **given, MIN_DISTANCE=float(coarse.suited_km), REPORT=tmp_path / "fine.html")
    assert fine.table("SUMMARY")[["theta", "suited_km"]].values.tolist() == [[coarse.theta_suited, None]]
    assert "least distance" not in fine.warnings
    assert "Concentrated: shops" in findings(tmp_path / "fine.html")


@pytest.mark.slow
def test_the_curves_headlines_tell_the_sample_industries_apart_and_agree(sample, tmp_path):
    given = {"INPUT": sample["ESTABLISHMENTS"], "SECTOR_FIELD": "sector", "FILTER": "year = 2020", "SIMULATIONS": 19}
    kd, m = (
        run(name, **given, SUMMARY=MEMORY, REPORT=tmp_path / f"{name}.html").table("SUMMARY").set_index("sector")
        for name in MEASURES[1:]
    )
    for summary in (kd, m):
        assert set(summary.index[summary.ratio > 2]) == {"carpets", "furniture", "mining", "software", "vehicles"}
    assert kd.ratio.farming < 0.5
    assert kd.half_km.furniture < kd.half_km.carpets < kd.half_km.mining
    assert "More spread out than the economy: farming (" in findings(tmp_path / "kdensity.html")
    assert "there are few others around farming (" in findings(tmp_path / "mfunction.html")


def one_real_among(count):
    rng = np.random.default_rng(2)
    xy = np.vstack([rng.normal(20, 0.5, (12, 2)), rng.uniform(0, 200, (12 * count - 12, 2))])
    return point_layer(xy.tolist(), kind=["real"] * 12 + [f"i{number // 12}" for number in range(12 * count - 12)])


@pytest.mark.parametrize("algorithm", MEASURES)
def test_few_simulations_do_not_hide_one_real_sector_among_many(algorithm):
    result = run(algorithm, INPUT=one_real_among(12), SECTOR_FIELD="kind", SIMULATIONS=19, SUMMARY=MEMORY)
    assert result.table("SUMMARY").query("p_adjusted <= 0.05").sector.tolist() == ["real"]
    assert "simulations were run for" in result.infos


@pytest.mark.parametrize("algorithm", MEASURES)
def test_a_sector_that_may_still_be_hidden_is_in_the_verdict(algorithm, monkeypatch, tmp_path):
    monkeypatch.setattr("agglomeration.processing_provider.distance.retests._SPARE_PAIRS", 0)
    run(algorithm, INPUT=one_real_among(6), SECTOR_FIELD="kind", SIMULATIONS=19, REPORT=tmp_path / "report.html")
    assert re.search("matched .*real.* SIMULATIONS at 239", findings(tmp_path / "report.html"))
