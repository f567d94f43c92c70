import numpy as np
import pytest
from qgis.core import QgsProcessingException

from agglomeration.algorithms import memory
from agglomeration.ui.captions import stored_record
from support.running import MEMORY, grid_layer, memory_layer, run

ROWS = [
    *(("000", "11", "2010", 10), ("001", "11", "2010", 30), ("001", "22", "2010", 10)),
    *(("000", "11", "2020", 20), ("000", "22", "2020", 5), ("000", "33", "2020", 4)),
    *(("001", "11", "2020", 20), ("001", "22", "2020", 15), ("001", "33", "2020", 11)),
]


def profile(rows=ROWS, amount="n", **more):
    given = {
        "REGIONS": grid_layer(4, 1, name=["Ash, North", "Elm", "Oak", "Oak"]),
        "INPUT": memory_layer("None", dict(zip(("region", "code", "year", amount), zip(*rows)))),
        "PERIOD_FIELD": "year",
    }
    fields = {"ID_FIELD": "id", "REGION_FIELD": "region", "SECTOR_FIELD": "code", "WEIGHT_FIELD": amount}
    return run("regionalprofile", **{**given, **fields, "PROFILE": MEMORY, **more})


def test_the_tables_hold_a_worked_example_and_gaps_are_named(qgis_app):
    found = profile()
    regions, cells = found.table(), found.table("PROFILE")
    assert regions[["total", "national", "mix", "competitive"]][:2].values.tolist() == [
        [29, 5, -1, 15],
        [46, 20, 1, -15],
    ]
    assert regions.total[2:].isna().all()
    assert cells[["region_id", "sector", "count", "competitive"]][:2].values.tolist() == [
        *(["000", "11", 20, 10], ["000", "22", 5, 5])
    ]
    assert (len(cells), found["GROWTH_PCT"]) == (6, 50)
    assert "Nothing is counted in 2 regions: Oak [002], Oak [003]" in found.warnings
    assert "Some periods have nothing of 1 sector (33)" in found.warnings


def test_a_total_among_the_sectors_is_not_counted_twice(qgis_app):
    totals = [("000", "Total", "2010", 10), ("001", "Total", "2010", 40)]
    found = profile([*ROWS, *totals, ("000", "Total", "2020", 29), ("001", "Total", "2020", 46)])
    assert found.table("PROFILE").equals(profile().table("PROFILE"))
    assert "totals of others, and are left out: Total. The finest codes hold 100%" in found.warnings


def test_without_periods_there_is_no_growth_and_pooled_years_are_named(qgis_app, tmp_path):
    found = profile(PERIOD_FIELD=None, REPORT=tmp_path / "report.html")
    assert found.table()[["national", "mix", "competitive"]].isna().all(axis=None)
    assert "they differ in “year” (2010, 2020)" in found.warnings
    assert stored_record(found.layer()).pages[0].finding.startswith("Elm is the most diverse region")


def test_each_chosen_region_has_a_page_and_the_first_opens_the_report(qgis_app, tmp_path):
    profile(PROFILED="1, ash, north,003", REPORT=tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text()
    assert html.partition('class="findings"><p>')[2].startswith("Elm has no strong sector")
    assert "It did worse than all regions together, on its own: of the change of +6, overall growth gave +20" in html
    pages = html.split('<section class="page">')[1:]
    assert [page.partition("</h2>")[0].partition(">")[2] for page in pages] == [
        "Elm",
        "Ash, North",
        "Oak [003]",
    ]
    assert [page.count("<img") for page in pages] == [2, 2, 0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"PROFILED": "oak"}, "2 regions are called “oak”. Give the id of the one that you mean: 002, 003"),
        ({"PROFILED": "Elms"}, r"no region has the id or name “Elms”. Give one such as 001 \(Elm\)"),
        ({"FILTER": "code = '11'"}, "there is only 11"),
        ({"rows": [*ROWS, ("000", "11", "2030", 0)]}, "All amounts are 0 or missing in 2030"),
    ],
)
def test_hopeless_input_is_named(qgis_app, given, message):
    with pytest.raises(QgsProcessingException, match=message):
        profile(**given)


def test_too_many_sectors_for_memory_are_refused_with_a_number_that_fits(qgis_app, monkeypatch):
    rows = [("000", f"s{code}", year, 1) for code in range(100) for year in ("2010", "2020")]
    monkeypatch.setattr(memory, "available", lambda: 63_500)
    with pytest.raises(QgsProcessingException, match="Use at most 99 sectors"):
        profile([row for row in rows if row[2] == "2010"] + rows[1:2])


@pytest.mark.parametrize("gap", [[], [("001", "11", "2020", None)]], ids=["no row", "withheld"])
def test_a_count_that_is_missing_at_one_date_qualifies_the_verdict(qgis_app, tmp_path, gap):
    rows = [row for row in ROWS if row[:3] != ("001", "11", "2020")]
    found = profile([*rows, *gap], PROFILED="Elm", REPORT=tmp_path / "report.html")
    verdict = (tmp_path / "report.html").read_text().partition('class="findings"><p>')[2].partition("</p>")[0]
    assert "But −30 of the change is in sectors that it has at only one of the dates, above all sector 11" in verdict
    assert "of the whole change of +5 is in counts that are 0" in stored_record(found.layer()).pages[0].finding
    assert ("takes 0 for 1 withheld" in found.warnings) == bool(gap)


def test_jobs_are_told_by_their_name(qgis_app):
    assert "takes each unit of “emp_2020” for a separate establishment" in profile(amount="emp_2020").warnings
    assert "separate establishment" not in profile(amount="employers").warnings


def test_in_the_sample_country_software_moves_to_the_capital(sample):
    given = {"INPUT": sample["ESTABLISHMENTS"], "SECTOR_FIELD": "sector", "PERIOD_FIELD": "year", "PROFILE": MEMORY}
    found = run("regionalprofile", REGIONS=sample["REGIONS"], ID_FIELD="region_id", **given)
    regions, cells = found.table().set_index("region_id"), found.table("PROFILE")
    assert regions.name[regions.competitive.idxmax()] == regions.name[regions.mix.idxmax()] == "Highmouth"
    assert cells.query("name == 'Highmouth' and strong == 1").sector.tolist() == ["software"]
    carpets = cells.query("sector == 'carpets'").set_index("region_id")
    tested = run("locationquotient", REGIONS=sample["REGIONS"], COUNT_FIELDS=sorted(set(cells.sector)))
    expected = tested.table().set_index("region_id").loc[carpets.index, ["lq_carpets", "q_carpets"]]
    np.testing.assert_allclose(carpets[["lq", "p_adjusted"]], expected)
