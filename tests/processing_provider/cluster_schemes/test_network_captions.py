import pytest

from agglomeration.ui.captions import stored_record
from support.running import grid_layer, memory_layer, run, square


def islands():
    columns = {"id": list("1234"), "town": ["Ash", "Elm", "Oak", "Isle"]}
    regions = memory_layer("Polygon", columns, [square(x, 0) for x in (0, 10, 20, 90)])
    return {"REGIONS": regions, "ID_FIELD": "id", "NAME_FIELD": "town"}


def test_a_region_that_is_cut_off_is_named():
    result = run("regionnetwork", **islands())
    (page,) = stored_record(result.layer()).pages
    assert "(4 Isle) cannot be reached" in result.warnings
    assert page.finding.startswith("The network is in 2 separate parts, with 4 regions and 2 links.")
    assert [place.name for place in page.places] == ["Isle"]


def test_a_solid_names_its_seeds():
    result = run("convexsolid", **islands(), SELECTION="id IN ('1', '3')")
    assert result.table().name.tolist() == ["Ash", "Elm", "Oak"]
    assert "around Ash and Oak has 3 regions and 75% of the land" in stored_record(result.layer()).pages[0].finding


@pytest.mark.parametrize(
    ("algorithm", "verdicts"),
    [
        ("agglomerationspacing", {"mills": "times as far apart as chance", "kilns": "no two agglomerations"}),
        ("agglomerationcoordination", {"mills": "The clearest case is looms", "kilns": "no nearer than chance"}),
    ],
)
def test_the_tests_give_each_industry_its_verdict(algorithm, verdicts):
    corners = ["000", "010", "110", "120"]
    sectors = {"sector": list("aaaabbbbc"), "sector_name": ["mills"] * 4 + ["looms"] * 4 + ["kilns"]}
    members = memory_layer("None", {**sectors, "region_id": [*corners, *corners, "060"]})
    result = run(algorithm, REGIONS=grid_layer(11, 11), ID_FIELD="id", MEMBERS=members, SIMULATIONS=99)
    caption = stored_record(result.layer()).caption
    findings = {page.name: page.finding for page in caption.pages}
    assert list(findings) == ["mills", "looms", "kilns"]
    assert all(verdict in findings[name] for name, verdict in verdicts.items())
    assert "towns alone" in caption.caveats[0]
