import pytest

from agglomeration.ui.captions import stored_record
from support.running import drawn, grid_layer, memory_layer, point_layer, run


def given():
    rows = {"id": ["000", "001", "001", "001"], "kind": ["1", "1", "2", "2"], "jobs": [1, 3, 20, 30]}
    regions = grid_layer(3, 1, town=["Ash", "Elm", "Oak"])
    return {"REGIONS": regions, "ID_FIELD": "id", "NAME_FIELD": "town", "INPUT": memory_layer("None", rows)}


def test_counts_open_on_the_largest_sector_and_name_its_regions():
    titles = memory_layer("None", {"code": ["1", "2"], "title": ["shops", "mills"]})
    options = {"REGION_FIELD": "id", "SECTOR_FIELD": "kind", "WEIGHT_FIELD": "jobs", "SECTOR_NAMES": titles}
    result = run("countbyregion", **given(), **options)
    mills, shops = stored_record(result.layer()).pages
    assert (mills.title, mills.fields) == ("Mills: jobs by region", {"value": "2"})
    assert shops.finding.startswith("Elm has the highest total of “jobs” in shops: 3 of 4 (75%).")
    assert shops.finding.endswith("The count of 1 region is not known.")
    assert [place.name for place in shops.places] == ["Elm (3)", "Ash (1)"]
    assert result.table().name.tolist() == ["Ash", "Elm", "Oak"]
    assert "002 Oak" in result.warnings


@pytest.mark.parametrize("unit", ["establishments", "rows", "jobs"])
def test_the_legend_says_what_was_counted(unit):
    options = {
        "establishments": {"INPUT": point_layer([(5, 5)])},
        "rows": {"REGION_FIELD": "id"},
        "jobs": {"REGION_FIELD": "id", "WEIGHT_FIELD": "jobs"},
    }
    (_, (label,)), *_ = drawn(run("countbyregion", **{**given(), **options[unit]}).layer())
    assert label.endswith(f" {unit}")


def test_scattered_points_say_that_they_are_no_addresses():
    caption = stored_record(run("scatterestablishments", **given(), REGION_FIELD="id").layer()).caption
    assert [place.name for place in caption.pages[0].places] == ["Elm (3)", "Ash (1)"]
    assert caption.caveats == ["The dots are not real addresses."]
