import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from agglomeration.ui.captions import stored_record
from support.running import MEMORY, drawn, point_layer, run

PLANTED = [("pharmacies", "doctors"), ("bars", "theatres"), ("fashion", "fashion")]


@pytest.fixture(scope="module")
def shops(sample):
    return {"INPUT": f"{sample['OUTPUT']}|layername=shops", "SECTOR_FIELD": "sector"}


def test_the_sample_town_gives_its_pairs(shops, tmp_path):
    result = run("colocationquotient", **shops, REPORT=tmp_path / "report.html")
    pairs = result.table().set_index(["sector", "neighbour"])
    assert (len(pairs), result.warnings) == (64, "")
    assert (pairs.loc[PLANTED].clq > 1.5).all()
    assert (pairs.loc[PLANTED].p_adjusted <= 0.05).all()
    assert pairs.clq["offices", "grocers"] == pytest.approx(1, abs=0.1)
    assert result["ATTRACTED_COUNT"] == len(pairs.query("clq > 1 and p_adjusted <= 0.05"))
    assert "theatres" in (tmp_path / "report.html").read_text().partition('"findings">')[2].partition("</p>")[0]


def test_the_map_marks_the_malls(shops, tmp_path):
    result = run("colocationquotient", **shops, SECTORS="fashion, offices", SIMULATIONS=99, POINTS=tmp_path / "p.gpkg")
    assert (len(result.table()), len(result.table("POINTS"))) == (16, 760)
    layer = QgsVectorLayer(result["POINTS"])
    marked = {
        name: [label for _, (label,) in drawn(layer, name)].count("More than by chance")
        for name in ("fashion", "offices")
    }
    assert 120 <= marked["fashion"] <= 130
    assert marked["offices"] == 0
    page = stored_record(layer).pages[0]
    assert (page.sector, bool(page.places)) == ("fashion", True)
    assert f"{marked['fashion']} of its 160 establishments" in page.finding


def test_the_points_average_to_their_pair(shops):
    result = run("colocationquotient", **shops, NEIGHBOUR_SECTOR="doctors", SIMULATIONS=0, POINTS=MEMORY)
    expected = result.table().query("neighbour == 'doctors'").set_index("sector").clq.to_dict()
    assert result.table("POINTS").groupby("sector").clq.mean().to_dict() == pytest.approx(expected)
    assert result.table().p_value.isna().all()


def test_years_in_one_layer_are_noticed_with_or_without_their_field():
    xy, kinds = np.random.default_rng(0).uniform(0, 9, (40, 2)).tolist() * 2, ["a", "b"] * 40
    dated, given = (
        point_layer(xy, kind=kinds, Year=[2018] * 40 + [2019] * 40),
        {"SECTOR_FIELD": "kind", "SIMULATIONS": 0},
    )
    assert "differ in “Year” (2018, 2019)" in run("colocationquotient", INPUT=dated, **given).warnings
    assert (
        "100% of the establishments" in run("colocationquotient", INPUT=point_layer(xy, kind=kinds), **given).warnings
    )
    assert run("colocationquotient", INPUT=dated, FILTER="Year = 2019", **given).warnings == ""


def test_a_sector_of_one_has_neighbours_but_not_itself(tmp_path):
    points = point_layer([(x, 0) for x in range(5)], kind=list("abbbb"))
    outputs = {"POINTS": MEMORY, "REPORT": tmp_path / "report.html"}
    result = run("colocationquotient", INPUT=points, SECTOR_FIELD="kind", NEIGHBOURS=1, SIMULATIONS=19, **outputs)
    assert result.table().clq.tolist() == pytest.approx([np.nan, 1, 1 / 2, 7 / 6], nan_ok=True)
    assert "no quotient with itself: a." in result.warnings


@pytest.mark.parametrize(
    ("given", "message"),
    [({"NEIGHBOUR_SECTOR": "bars, doctors"}, "exactly one"), ({"FILTER": "sector = 'bars'"}, "there is only one")],
)
def test_mistakes_are_named(shops, given, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("colocationquotient", **shops, **given)


def test_the_reference_values_of_mississauga(data):
    given = {"INPUT": f"{data}/mississauga.gpkg|layername=establishments_2018_2019", "SECTOR_FIELD": "naics2"}
    result = run("colocationquotient", **given, FILTER="year = 2019", SIMULATIONS=0)
    found = result.table().set_index(["sector", "neighbour"]).clq[[("72", "72"), ("72", "62"), ("62", "72")]]
    assert found.tolist() == pytest.approx([2.408787, 1.321367, 1.318368], abs=1e-6)
    assert "own neighbour" not in result.warnings
