import numpy as np
import pytest

from agglomeration.ui.captions import stored_record
from support.running import MEMORY, ORIGIN, memory_layer, point_layer, run

OUTPUTS = {"firmclusterindex": ["CORES", "OUTPUT"], "kdensity": ["OUTPUT"], "mfunction": ["POINTS", "OUTPUT"]}


def measured(algorithm, **more):
    rng = np.random.default_rng(3)
    xy = np.vstack([rng.uniform(0, 50, (301, 2)), rng.normal(20, 0.7, (25, 2))])
    points = point_layer(xy.tolist(), kind=["1"] + ["2"] * 20 + ["other"] * 280 + ["3"] * 25)
    titles = memory_layer("None", {"code": ["1", "2", "3", "other"], "title": ["lone", "shops", "mills", "farms"]})
    sinks = dict.fromkeys(["SUMMARY", *OUTPUTS[algorithm]], MEMORY)
    given = {"INPUT": points, "SECTOR_FIELD": "kind", "SECTORS": "1,2,3", "SECTOR_NAMES": titles, "SIMULATIONS": 39}
    return run(algorithm, **{**given, **sinks, **more})


@pytest.mark.parametrize("algorithm", OUTPUTS)
def test_each_sector_has_its_title_and_its_verdict_with_the_clearest_first(algorithm):
    result = measured(algorithm)
    mills, shops, lone = stored_record(result.layer("SUMMARY")).pages
    assert [(page.sector, page.name) for page in (mills, shops, lone)] == [
        ("3", "mills"),
        ("2", "shops"),
        ("1", "lone"),
    ]
    assert "of mills" in mills.finding
    assert ["random industry's might" in page.finding for page in (mills, shops)] == [False, True]
    assert lone.finding.startswith("Lone has too few")
    assert "no result for lone" in result.warnings
    for output in OUTPUTS[algorithm]:
        rows, pages = result.table(output), stored_record(result.layer(output)).pages
        assert set(rows.sector_name[rows.sector == "3"]) == {"mills"}
        assert [page.finding for page in pages] == [mills.finding, shops.finding]


@pytest.mark.parametrize(("algorithm", "label"), [("firmclusterindex", " firms"), ("mfunction", "×")])
def test_the_map_labels_the_planted_cluster_and_owns_up_to_no_test(algorithm, label):
    caption = stored_record(measured(algorithm, SECTORS="3", SIMULATIONS=0).layer(OUTPUTS[algorithm][0])).caption
    (page,) = caption.pages
    assert page.places[0].name.endswith(label)
    assert (page.places[0].x, page.places[0].y) == pytest.approx(np.divide(ORIGIN, 1000) + 20, abs=1)
    assert all("not tested" in text for text in (page.finding, caption.method))


def test_the_neighbour_sector_goes_by_its_title_too(tmp_path):
    result = measured("kdensity", NEIGHBOUR_SECTOR="other", REPORT=tmp_path / "report.html")
    assert all(page.title.endswith("to farms") for page in stored_record(result.layer()).pages)
    assert "<h1>Which sectors lie near farms" in (tmp_path / "report.html").read_text(encoding="utf-8")
