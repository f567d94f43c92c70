import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProject

from agglomeration.algorithms import memory
from agglomeration.ui.captions import stored_record
from agglomeration.ui.desktop.panel.run_view import RunView
from agglomeration.ui.desktop.project_runs import runs_in
from support.running import MEMORY, drawn, line_layer, point_layer, run

MEASURES = ["firmclusterindex", "kdensity", "mfunction"]
X = np.random.default_rng(0).uniform(0, 40, 120)


def along_a_road(off=0.0):
    points = point_layer([(x, off) for x in np.sort(X)], kind=["mills"] * 20 + ["rest"] * 100)
    roads = line_layer([[(0, 0), (40, 0)]], speed=[30])
    return {"INPUT": points, "SECTOR_FIELD": "kind", "SECTORS": "mills", "ROADS": roads}


@pytest.mark.parametrize("algorithm", MEASURES)
def test_with_speeds_everything_is_in_minutes(algorithm, tmp_path):
    """At 30 km/h, a kilometre is two minutes."""
    maps = {"firmclusterindex": {"CORES": MEMORY}, "mfunction": {"POINTS": MEMORY}}.get(algorithm, {})
    given = {**along_a_road(), "SIMULATIONS": 19, "SUMMARY": MEMORY, **maps}
    km = run(algorithm, **given, MIN_DISTANCE=0.5)
    timed = run(algorithm, **given, SPEED_FIELD="speed", MIN_DISTANCE=1, REPORT=tmp_path / "report.html")
    output, field = ("CORES", "span_km") if algorithm == "firmclusterindex" else ("SUMMARY", "within_km")
    assert timed.table(output)[field].tolist() == pytest.approx(2 * km.table(output)[field]) != []
    assert (set(km.table(output).unit), set(timed.table(output).unit)) == ({"km"}, {"min"})
    assert timed.layer(output).fields().field(field).alias().endswith("(min)")
    captions = [stored_record(timed.layer(name)).caption for name in ("OUTPUT", "SUMMARY", *maps)]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    words = [
        re.sub('base64,[^"]*', "", report),
        timed.warnings,
        *(f"{each.pages} {each.legend} {each.method}" for each in captions),
    ]
    assert re.findall(r".{0,30}\bkm\b(?!/h)", " ".join(words)) == []
    assert "travel times by road" in captions[0].method
    project = QgsProject()
    project.addMapLayer(timed.context.takeResultLayer(timed["SUMMARY"]))
    titles = " ".join(RunView(*runs_in(project).values()).industries()[0])
    assert ("(min)" in titles, "km" in titles) == (True, False)


@pytest.mark.parametrize("algorithm", MEASURES)
def test_long_legs_are_in_the_warnings_and_on_the_map(algorithm):
    near, far = (run(algorithm, **along_a_road(off), SIMULATIONS=0) for off in (0.01, 3))
    assert "leg from" not in near.warnings
    assert "to its road is 3 km, more than the" in far.warnings
    assert any("median leg" in caveat for caveat in stored_record(far.layer()).caption.caveats)


def test_islands_and_points_far_from_any_road_are_named():
    points = point_layer([(x, 0) for x in range(8)] + [(3, 3), (30, 0), (31, 0)])
    roads = line_layer([[(0, 0), (10, 0)], [(29, 0), (32, 0)]], speed=[50, 50])
    warnings = run("kdensity", INPUT=points, ROADS=roads, SIMULATIONS=0).warnings
    assert re.search(r"2 features that cannot be reached .*ids 10, 11\), on 1 island .* 33% of all pairs", warnings)
    assert re.search(r"1 feature over \S+ km from a road \(feature id 9\)", warnings)


def test_what_cannot_be_measured_by_road_is_refused(monkeypatch):
    with pytest.raises(QgsProcessingException, match="no roads"):
        run("kdensity", INPUT=along_a_road()["INPUT"], SPEED_FIELD="speed")
    monkeypatch.setattr(memory, "available", lambda: 1e8)
    with pytest.raises(QgsProcessingException, match=r"120 distinct sites would need .* sites fit"):
        run("kdensity", **along_a_road())


def test_the_map_of_local_m_shows_what_is_significant():
    given = {**along_a_road(), "FORM": 1, "LOCAL_DISTANCE": 1, "BANDWIDTH": 0.5, "POINTS": MEMORY}
    given["INPUT"] = point_layer([(x, 0) for x in np.sort(X)], kind=["mills"] * 20 + (["rest"] * 9 + ["mills"]) * 10)
    result = run("mfunction", **given, SIMULATIONS=99)
    points, layer = result.table("POINTS"), result.layer("POINTS")
    is_real = points.p_adjusted <= 0.05
    assert is_real[:15].all()
    caption = stored_record(layer).caption
    assert caption.legend.startswith("Share of the sector at about")
    assert f"{(is_real & (points.m > 1)).sum()} have more of the sector at about" in caption.pages[0].caveats[0]
    assert str(drawn(layer)).count("Could be chance") == (~is_real).sum() > 0
    assert result.layer().fields().field("m").alias() == "m (density)"
    assert run("mfunction", **given, SIMULATIONS=0).table("POINTS").p_value.isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", MEASURES)
def test_the_sample_countrys_carpets_are_minutes_apart_and_its_shops_are_not(sample, algorithm):
    given = {"INPUT": sample["ESTABLISHMENTS"], "FILTER": "year = 2020 AND fid % 20 = 0", "SECTOR_FIELD": "sector"}
    given.update(SECTORS="carpets,retail", ROADS=sample["ROADS"], SPEED_FIELD="speed", SIMULATIONS=19)
    summary = run(algorithm, **given, SUMMARY=MEMORY).table("SUMMARY").set_index("sector")
    assert summary.p_adjusted.carpets <= 0.05
    if algorithm == "firmclusterindex":
        assert summary.theta.carpets > 0.4 > summary.theta.retail
    else:
        assert summary.ratio.carpets > 4
        assert not summary.ratio.retail > 2
        assert summary.within_km.carpets < 60


def test_the_verdict_on_m_gives_its_distances_and_a_moved_map_is_named(sample, tmp_path):
    given = {"INPUT": sample["ESTABLISHMENTS"], "SECTOR_FIELD": "sector", "SECTORS": "carpets", "FILTER": "year = 2020"}
    options = {"FORM": 1, "MAX_DISTANCE": 50, "STEPS": 11, "LOCAL_DISTANCE": 2, "SIMULATIONS": 39}
    found = run("mfunction", **given, **options, POINTS=MEMORY, REPORT=tmp_path / "report.html")
    beyond = found.table().query("m > global_hi").distance
    assert f"arising at 0 to {beyond.max():.0f} km" in (tmp_path / "report.html").read_text()
    assert "The map is at 5 km, not 2" in found.warnings
