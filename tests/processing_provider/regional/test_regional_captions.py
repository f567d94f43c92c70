import pytest

from agglomeration.ui.captions import stored_record
from support.running import MEMORY, ORIGIN, grid_layer, memory_layer, run


def industries():
    """The first region is tiny, and all of it is in n2 and n3."""
    counts = {"n1": [0] + [5] * 15, "n2": [1] + [0] * 15, "n3": [1, 60] + [2] * 14}
    regions = grid_layer(4, 4, town=[f"Town {n}" for n in range(16)], total=[2] + [1000] * 15, **counts)
    titles = memory_layer("None", {"code": ["1", "2", "3"], "title": ["shops", "kilns", "mills"]})
    return {"REGIONS": regions, "COUNT_FIELDS": list(counts), "TOTAL_FIELD": "total", "SECTOR_NAMES": titles}


def test_quotients_name_neither_chance_nor_a_region_with_one_establishment():
    result = run("locationquotient", **industries(), NAME_FIELD="town")
    rows, (mills, shops, kilns) = result.table(), stored_record(result.layer()).pages
    assert rows.lq_n3.idxmax() == 0
    assert rows.q_n2[0] < 0.05
    assert rows.name.tolist() == rows.town.tolist()
    assert "The clearest case is Town 1, where it is 10 times" in mills.finding
    (place,) = mills.places
    assert (place.name, place.x, place.y) == ("Town 1 (10×)", ORIGIN[0] / 1000 + 15, ORIGIN[1] / 1000 + 5)
    assert shops.finding.startswith("No region specialises in shops")
    assert "too few" in kilns.finding
    assert not shops.places + kilns.places


def test_the_indices_give_each_industry_its_title_and_verdict():
    result = run("concentrationindices", **industries(), SIMULATIONS=99, COAGGLOMERATION=MEMORY)
    assert result.table().sector_name.tolist() == ["shops", "kilns", "mills"]
    assert result.table("COAGGLOMERATION").neighbour_name.tolist() == ["kilns", "mills", "mills"]
    pages = stored_record(result.layer()).pages
    assert pages[0].finding.startswith("The concentration of mills is high, and more than chance")
    assert pages[1].finding.startswith("The concentration of shops could be chance")
    assert [page.sector for page in stored_record(result.layer("COAGGLOMERATION")).pages] == ["n3", "n1", "n2"]


@pytest.mark.parametrize(
    ("algorithm", "field", "simulations", "verdict"),
    [
        ("correlogram", "slope", 99, "more alike than chance up to"),
        ("correlogram", "board", 99, "less alike than chance"),
        ("correlogram", "slope", 0, "not tested"),
        ("spatialgini", "slope", 99, "partly between areas"),
        ("spatialgini", "slope", 0, "not tested"),
    ],
)
def test_a_run_with_one_verdict_has_one_page(algorithm, field, simulations, verdict):
    regions = grid_layer(6, 6, slope=range(36), board=[(cell + cell // 6) % 2 for cell in range(36)])
    result = run(algorithm, INPUT=regions, VALUE_FIELD=field, BAND_WIDTH=10, SIMULATIONS=simulations)
    (page,) = stored_record(result.layer()).pages
    assert not page.sector
    assert verdict in page.finding.partition(". ")[0]
