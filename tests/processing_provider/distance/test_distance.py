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
    assert "No test for all" in small.warnings or small.table("SUMMARY").p_value[0] > 0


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


def findings(path):
    return html.unescape(re.search('class="findings">(.*?)</div>', path.read_text(encoding="utf-8"))[1])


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
