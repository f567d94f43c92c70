"""From a published table to counts, and what later algorithms make of the unknown ones."""

import io

import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from support.running import MEMORY, drawn, grid_layer, memory_layer, run

LONG = {"REGION_FIELD": "region", "SECTOR_FIELD": "sector", "WEIGHT_FIELD": "jobs"}
NESTED = """region,sector,jobs
000,00,45\n000,31-33,15\n000,311,15\n000,3111,10\n000,3112,5\n000,44-45,30
001,00,55\n001,31-33,35\n001,311,D\n001,3111,20\n001,3112,15\n001,44-45,20
"""
WIDE = "region,n3111,n3112,n3321,n4411\n000,1,2,10,100\n001,3,4,20,200\n"


@pytest.fixture
def count(tmp_path):
    def counting(text, regions=2, crosswalk=None, **given):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        if crosswalk is not None:
            (tmp_path / "crosswalk.csv").write_text(crosswalk)
            given["CROSSWALK"] = tmp_path / "crosswalk.csv"
        header = text.partition("\n")[0].split(",")
        fields = LONG if "sector" in header else {"REGION_FIELD": "region", "VALUE_FIELDS": header[1:]}
        layer = grid_layer(regions, 1, name=[f"Place {number}" for number in range(regions)])
        return run("countbyregion", REGIONS=layer, ID_FIELD="id", INPUT=tmp_path / "table.csv", **{**fields, **given})

    return counting


def columns(result, name="OUTPUT"):
    rows = result.table(name).drop(columns=["id", "name"])
    return rows.astype(object).where(rows.notna(), None).to_dict("list")


def test_a_wide_table_counts_as_the_long_one(count):
    long = pd.read_csv(io.StringIO(WIDE), dtype=str).melt("region", var_name="sector", value_name="jobs")
    wide = count(WIDE)
    assert columns(wide) == columns(count(long.to_csv(index=False)))
    assert columns(wide)["total"] == [113, 227]
    assert wide.table().name.tolist() == ["Place 0", "Place 1"]
    assert not wide.warnings


def test_one_column_settles_the_decimal_separator_for_all(count):
    assert columns(count('region,a,b\n000,"1,200","1,200,000"\n001,3,4\n'))["a"] == [1200, 3]


def test_counting_the_rows_of_a_wide_table_names_its_columns(count):
    assert "“n3111”, “n3112”, “n3321”, “n4411” were not used" in count(WIDE, VALUE_FIELDS=None).warnings
    assert not count("region,size\n000,5\n000,6\n001,7\n", VALUE_FIELDS=None).warnings


def test_totals_of_other_codes_count_once(count):
    result = count(NESTED)
    assert (result["TOTAL"], result["FIELDS"], columns(result)["total"]) == (100, "3111;3112;44-45", [45, 55])
    assert "totals of others: 00, 311, 31-33" in result.warnings
    assert "SECTORS" in result.warnings
    chosen = count(NESTED, SECTORS="3111,3112")
    assert (chosen["TOTAL"], columns(chosen)["total"]) == (50, [45, 55])
    assert "totals of others" not in chosen.warnings
    quotients = run("locationquotient", REGIONS=result.layer(), COUNT_FIELDS="00;31-33;3111;3112;44-45")
    assert quotients.table()["lq_3111"][0] == pytest.approx((10 / 45) / (30 / 100))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NESTED.replace("sector", "naics"), "“naics” has totals of its other codes (00, 31-33, 311)"),
        (
            "region,sex,jobs\n000,T,10\n000,M,6\n000,F,4\n001,T,20\n001,M,9\n001,F,11\n",
            "“sex” has totals of its other codes (T)",
        ),
        ("region,year,jobs\n000,2018,1\n000,2019,6\n001,2018,4\n001,2019,2\n", "differ in “year” (2018, 2019)"),
    ],
)
def test_rows_that_repeat_are_explained(count, text, cause):
    assert cause in count(text, VALUE_FIELDS=None, WEIGHT_FIELD="jobs").warnings


def test_the_decimal_separator_can_be_given(count):
    text = 'region,a\n000,"1,200"\n001,3\n'
    assert [count(text, DECIMAL=choice, FILTER="a > 1")["TOTAL"] for choice in (1, 2)] == [1203, 4.2]
    with pytest.raises(QgsProcessingException, match="told the decimal separator"):
        count(text)


def test_scattering_names_the_totals():
    rows = memory_layer("None", pd.read_csv(io.StringIO(NESTED.replace("D", "35")), dtype=str).to_dict("list"))
    given = {"REGIONS": grid_layer(2, 1), "ID_FIELD": "id", "REGION_FIELD": "region", "COUNT_FIELD": "jobs"}
    assert "scattered more than once" in run("scatterestablishments", INPUT=rows, **given).warnings


def test_codes_are_shortened(count):
    assert columns(count(WIDE, CODE_LENGTH=3)) == {
        "n311": [3, 7],
        "n332": [10, 20],
        "n441": [100, 200],
        "total": [113, 227],
    }
    nested = count(NESTED, CODE_LENGTH=2)
    assert (columns(nested)["31"], nested["FIELDS"], nested["TOTAL"]) == ([15, 35], "31;44-45", 100)
    lost_zeros = count("region,sector,jobs\n000,111,1\n001,1011,2\n", CODE_LENGTH=2)
    assert "shorter than the others (111)" in lost_zeros.warnings


@pytest.mark.parametrize(
    "crosswalk",
    [
        "naics,cluster,weight\n3111,food,1\n3112,food,\n3321,food,0.25\n3321,metal,0.75\n",
        "naics;cluster;weight\n3111;food;100\n3112;food;100\n3321;food;25\n3321;metal;75\n",
        "share;group;code\n100%;food;3111\n100%;food;3112\n25%;food;3321\n75%;metal;3321\n",
        "cluster,naics,weight\nfood,3111,1\nfood,3112,1\nfood,3321,0.25\nmetal,3321,0.75\n",
        "naics,title,cluster,traded,w\n3111,Feed,food,0,1\n3112,Grain,food,1,1\n3321,Nails,food,1,.25\n3321,Nails,metal,1,.75\n",
        "3111;food;1\n3112;food;1\n3321;food;0,250\n3321;metal;0,750\n",
    ],
)
def test_a_crosswalk_shares_codes_out(count, crosswalk):
    result = count(WIDE, crosswalk=crosswalk)
    assert columns(result) == {"food": [5.5, 12], "metal": [7.5, 15], "total": [113, 227]}
    assert result["TOTAL"] == 40
    assert "does not list 1 code (n4411), with 88.2% of the total" in result.warnings


def test_a_crosswalk_takes_shortened_codes_and_counts_a_total_once(count):
    titled = "code,group,title\n311,food,Food\n332,metal,Metal\n441,shops,Shops\n"
    assert columns(count(WIDE, crosswalk=titled, CODE_LENGTH=3, SECTORS="food")) == {
        "food": [3, 7],
        "total": [113, 227],
    }
    assert columns(count(NESTED, crosswalk="a,b\n311,food\n3111,food\n44-45,shops\n"))["food"] == [15, 35]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"crosswalk": "a,b\n3111,food\n3111,feed\n"}, "3111 would count in several groups"),
        ({"crosswalk": "a,b,c\n3111,food,0.7\n3111,feed,0.7\n"}, r"more than 1 for 3111 \(1\.4\)"),
        ({"crosswalk": "a,b,share\n3111,food,-1\n3112,food,1\n"}, "negative share"),
        ({"crosswalk": "a,b\n311,food\n332,metal\n"}, "shorten the table's codes"),
        ({"crosswalk": "a\nn3111\n"}, "two columns"),
        ({"WEIGHT_FIELD": "n3111"}, "either long"),
        ({"VALUE_FIELDS": None, "CODE_LENGTH": 2}, "choose the sector field"),
    ],
)
def test_what_is_unclear_is_named(count, given, message):
    with pytest.raises(QgsProcessingException, match=message):
        count(WIDE, **given)


def test_the_censuss_codes_are_shortened_beside_their_totals(count):
    codes = {"------": 30, "31----": 12, "311///": 5, "3111//": 5, "336///": 7, "44----": 18, "441///": 10, "452///": 8}
    result = count(
        "region,sector,jobs\n" + "".join(f"000,{code},{jobs}\n" for code, jobs in codes.items()), 1, CODE_LENGTH=2
    )
    assert (result["TOTAL"], result["FIELDS"]) == (30, "31;33;44;45")
    assert [columns(result)[name] for name in ("31", "33", "44", "45", "total")] == [[5], [7], [10], [8], [30]]


@pytest.mark.parametrize(
    ("flag", "mark"), [("jobs_f", "D"), ("empflag", "C"), ("disclosure_code", "N"), ("OBS_FLAG", "c")]
)
def test_a_zero_beside_a_flag_is_withheld(count, flag, mark):
    result = count(f"region,sector,jobs,{flag}\n000,a,0,{mark}\n001,a,0,G\n002,a,5,G\n003,a,0,p\n004,a,0,\n", regions=5)
    assert columns(result)["a"] == [None, 0, 5, 0, 0]
    assert f"the flag {mark} in “{flag}”" in result.warnings


def test_sectors_that_look_alike_are_named(count):
    result = count("region,sector,jobs\n000,Food,1\n001,FOOD.,2\n001,a,3\n001,A,4\n")
    assert "in “sector”, “FOOD.” and “Food” are kept apart" in result.warnings


def test_it_reports_what_matched(count):
    result = count("region,sector,jobs\nArea,Sector,Jobs\n000,a,30\n000,b,30\n001,a,15\n999,a,25\n", regions=3)
    assert [result[f"MATCHED_{name}"] for name in ("ROWS", "REGIONS", "SHARE")] == [3, 2, 0.75]
    assert "Matched 3 of 5 rows, with 75.0% of the total, to 2 of 3 regions." in result.infos


def test_the_total_takes_no_other_fields_name(count):
    result = count("region,Total,a\n000,5,1\n001,7,2\n")
    assert columns(result) == {"Total": [5, 7], "a": [1, 2], "total_2": [5, 7]}
    assert (result["TOTAL_FIELD"], result["FIELDS"]) == ("total_2", "a")


def test_names_that_hold_separators_reach_the_next_algorithm(count):
    text = 'region,sector,jobs\n000,"Food, drink",10\n000,"Metal; tools",60\n001,"Food, drink",30\n001,Wood; tools,7\n'
    assert count(text, SECTORS="Food, drink,Wood; tools")["TOTAL"] == 47
    counts = count(text)
    quotients = run("locationquotient", REGIONS=counts.layer(), COUNT_FIELDS=counts["FIELDS"]).table()
    assert quotients["lq_Metal; tools"][0] == pytest.approx((60 / 70) / (60 / 107))
    assert "lq_Wood; tools" in quotients


WITHHELD = "region,sector,jobs\n000,food,10\n000,metal,60\n001,food,: c\n001,metal,20 p\n002,metal,10\n"


def test_withheld_cells_and_unlisted_regions_are_no_zeros(count):
    result = count(WITHHELD, regions=4)
    assert columns(result) == {"food": [10, None, 0, None], "metal": [60, 20, 10, None], "total": [70, 20, 10, None]}
    assert "no row for 1 region (003 Place 3)" in result.warnings
    assert "flags follow 2 values (c 1, p 1)" in result.infos
    assert [labels for _, labels in drawn(result.layer(), "food")][1:] == [["Not known"], ["None"], ["Not known"]]
    assert columns(count(WITHHELD, regions=4, UNLISTED=1))["food"] == [10, None, 0, 0]
    quotients = columns(run("locationquotient", REGIONS=result.layer(), COUNT_FIELDS="food;metal"))
    assert quotients["lq_food"] == [pytest.approx(10 / 7), None, 0, None]
    assert quotients["p_food"][1] is quotients["q_food"][1] is None


@pytest.mark.parametrize(
    ("algorithm", "output"),
    [("concentrationindices", "OUTPUT"), ("clusterscheme", "OUTPUT"), ("clusterscheme", "SUMMARY")],
)
def test_later_algorithms_leave_unlisted_regions_out(count, algorithm, output):
    text = "region,a,b\n" + "".join(f"{row:03d},{a},{9 - row}\n" for row, a in enumerate([40, 3, 0, 2, 1, 30]))
    small, large = count(text, regions=6), count(text, regions=30)
    exact, padded = (
        run(algorithm, REGIONS=counts.layer(), ID_FIELD="id", COUNT_FIELDS="a;b", SIMULATIONS=19, **{output: MEMORY})
        for counts in (small, large)
    )
    assert len(exact.table(output))
    pd.testing.assert_frame_equal(exact.table(output), padded.table(output))
    assert "24 features with no count at all" in padded.warnings


def test_the_spacing_test_leaves_them_out_too(count):
    text = "region,a\n" + "".join(f"{row:03d},{9 * (row % 4 == 0)}\n" for row in range(10))
    members = memory_layer("None", {"sector": ["a"] * 3, "region_id": ["000", "004", "008"]})
    exact, padded = (
        run("agglomerationspacing", REGIONS=counts.layer(), ID_FIELD="id", MEMBERS=members, SIMULATIONS=39).table()
        for counts in (count(text, regions=10), count(text, regions=40))
    )
    assert exact.expected[0] == padded.expected[0] > 0


def test_null_in_a_join_that_has_no_zeros_stays_in_as_none():
    joined, filled = (grid_layer(4, 1, n=[5, none, 1, none]) for none in (None, 0))
    result = run("concentrationindices", REGIONS=joined, COUNT_FIELDS="n")
    assert result.table().d_index[0] == run("concentrationindices", REGIONS=filled, COUNT_FIELDS="n").table().d_index[0]
    assert "not left out, but counted as 0" in result.warnings
