import pytest

from support.running import grid_layer, point_layer, run, table


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv", "xlsx", "geojson"])
def test_no_field_or_row_is_lost_to_a_name(tmp_path, suffix):
    sectors = ["fid", "geom", "ID", "manufacturing one", "manufacturing two"]
    points = point_layer([(5, 5)] * 15, kind=[sector for count, sector in enumerate(sectors, 1) for _ in range(count)])
    output = tmp_path / f"counts.{suffix}"
    run("countbyregion", REGIONS=grid_layer(2, 1, fid=[7, 7]), INPUT=points, SECTOR_FIELD="kind", OUTPUT=output)
    rows = table(output).iloc[-2:, -8:].astype(int)
    assert rows.values.tolist() == [[0, 7, 3, 1, 2, 4, 5, 15], [1, 7, 0, 0, 0, 0, 0, 0]]


def test_the_names_that_a_shapefile_gets_are_those_reported(tmp_path):
    points = point_layer([(5, 5), (15, 5)], kind=["1 : Agriculture", "Wholesale trade"])
    result = run(
        "countbyregion", REGIONS=grid_layer(2, 1), INPUT=points, SECTOR_FIELD="kind", OUTPUT=tmp_path / "n.shp"
    )
    assert result["FIELDS"].split(";") == result.table().columns[1:3].tolist() == ["1 _ Agricu", "Wholesale"]


def test_the_names_that_mapinfo_gets_are_distinct_and_those_reported(tmp_path, either_gdal):
    points = point_layer([(5, 5)] * 5, kind=["3121", "4121", "Métallurgie", "製造業", "農林業"])
    result = run(
        "countbyregion", REGIONS=grid_layer(2, 1), INPUT=points, SECTOR_FIELD="kind", OUTPUT=tmp_path / "n.tab"
    )
    expected = ["_3121", "_4121", "Metallurgie", "___", "____2"]
    assert result["FIELDS"].split(";") == result.table().columns[1:6].tolist() == expected
    assert "“農林業” is “____2”" in result.warnings


@pytest.mark.parametrize(
    ("name", "letters", "is_cut"),
    [("n.shp", 84, False), ("n.shp", 85, True), ("n.tab", 85, True), ("n.gpkg", 500, False)],
)
def test_a_text_that_the_format_cuts_short_gets_a_warning(tmp_path, name, letters, is_cut):
    regions = grid_layer(2, 1, note=["東" * letters, None])
    result = run("countbyregion", REGIONS=regions, INPUT=point_layer([(5, 5)]), OUTPUT=tmp_path / name)
    assert (result.table()["note"][0] != "東" * letters) == is_cut
    assert ("some texts in “note” were cut short" in result.warnings) == is_cut
