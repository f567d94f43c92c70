"""Clusters against the economy: their parameters, names, map and report."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException, QgsVectorLayer

from agglomeration.processing_provider.cluster_schemes.scheme_tables import place_name
from agglomeration.ui.reports.cluster_schemes import scheme_report
from support.running import MEMORY, drawn, grid_layer, memory_layer, run, table

CELLS = np.arange(36)
TOTALS = np.where(np.isin(CELLS, [27, 28]), 4000, 100)
BLOCK = TOTALS // 50 + np.select([CELLS == 8, CELLS == 13, np.isin(CELLS, [7, 14])], [54, 52, 50])
NAMES = [f"Place {cell}" for cell in CELLS]


def grid(**fields):
    return {"REGIONS": grid_layer(6, 6, **fields), "ID_FIELD": "id", "SIMULATIONS": 19, "SUMMARY": MEMORY}


def text_of(result):
    return unescape(re.sub("<.*?>", " ", Path(result["REPORT"]).read_text()))


@pytest.fixture(scope="module")
def found(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("specialisation")
    return run(
        "clusterscheme",
        REGIONS=sample["REGIONS"],
        ID_FIELD="region_id",
        COUNT_FIELDS="retail;services;furniture;carpets;mining;software",
        AGAINST=1,
        TOTAL_FIELD="all_sectors",
        SECTOR_NAMES=memory_layer("None", {"code": ["furniture", "carpets"], "title": ["Chairs", "Rugs & <b>"]}),
        SIMULATIONS=39,
        **{name: folder / f"{name}.gpkg" for name in ("OUTPUT", "MEMBERS", "SUMMARY")},
        REPORT=folder / "report.html",
    )


@pytest.mark.parametrize(
    "name", ["clusterscheme", "agglomerationspacing", "agglomerationcoordination", "example_clusters"]
)
def test_scripts_get_land_and_the_dialog_the_economy(qgis_app, name):
    against = QgsApplication.processingRegistry().algorithmById(f"agglomeration:{name}").parameterDefinition("AGAINST")
    assert (against.defaultValue(), against.defaultValueForGui()) == (0, 1)


def test_the_sample_industries_that_follow_the_towns_have_no_cluster(sample, found):
    summary = found.table("SUMMARY").set_index("sector")
    assert summary.clusters[["retail", "services"]].tolist() == [0, 0]
    assert "Retail has no cluster" in text_of(found)
    planted = table(f"{sample['OUTPUT']}|layername=planted_clusters").query("sector == 'furniture'")
    assert set(planted.region_id) <= set(found.table("MEMBERS").query("p_value <= 0.05").region_id)


def test_the_tables_agree(sample, found):
    clusters, members, summary = (found.table(name) for name in ("OUTPUT", "MEMBERS", "SUMMARY"))
    totals = table(sample["REGIONS"]).set_index("region_id").all_sectors
    members["economy"] = totals[members.region_id].to_numpy() / totals.sum()
    by_cluster = members.groupby(["sector", "cluster"], sort=False).agg({"economy": "sum", "p_value": "max"})
    assert clusters.lq.tolist() == pytest.approx(clusters.share / by_cluster.economy.to_numpy())
    assert clusters.p_value.tolist() == by_cluster.p_value.tolist()
    assert summary.economy_share.sum() == pytest.approx(members.economy.sum())
    assert summary.significant.sum() == found["SIGNIFICANT_COUNT"] == (clusters.p_value <= 0.05).sum()
    assert set(clusters.sector_name) == {"Chairs", "Rugs & <b>", "mining", "software"}
    assert "no title for retail, services, mining, software" in found.warnings


def test_the_legend_holds_one_industry_and_chance_is_faint(found):
    layer = QgsVectorLayer(found["OUTPUT"])
    legend = [item.label() for item in layer.renderer().legendSymbolItems()]
    assert (len(legend), legend[0], legend[-1]) == (7, "Chairs", "Could be chance")
    faint = {row.id(): labels == ["Could be chance"] for row, labels in drawn(layer, "mining")}
    mining = table(layer).query("sector == 'mining'")
    assert faint == dict(zip(mining.fid, mining.p_value > 0.05))
    assert set(faint.values()) == {False, True}


def test_an_industrys_part_opens_with_a_sentence_and_its_top_clusters():
    result = run(
        "clusterscheme",
        **grid(n0311=BLOCK, total=TOTALS, NAME=NAMES),
        COUNT_FIELDS="n0311",
        AGAINST=1,
        TOTAL_FIELD="total",
        SECTOR_NAMES=memory_layer("None", {"fid": [1], "empty": [None], "naics": [311], "title": ["Food"]}),
        REPORT=MEMORY,
    )
    name = "Place 8, Place 13 and 2 more"
    assert result.table()[["name", "lq"]].values.tolist() == [[name, pytest.approx(214 / 434 / (400 / 11400))]]
    sentence = (
        "Food (n0311) has 49% of its 434 establishments in 1 significant cluster, which has 3.5% of the economy; the "
        f"cluster is {name}, where it is 14 times as common as overall."
    )
    columns = "Cluster Name Establishments Share Location quotient p-value"
    text = " ".join(text_of(result).split())
    assert f"Food (n0311) {sentence} The clusters of Food" in text
    assert f"{columns} 1 {name} 214 49% 14.1 0.05" in text


def test_names():
    assert [place_name(list("ABCD")[:size]) for size in (1, 2, 3, 4)] == [
        "A",
        "A and B",
        "A, B and C",
        "A, B and 2 more",
    ]
    counts = np.select([CELLS == 0, CELLS == 5, CELLS == 35], [90, 80, 70], 1)
    result = run("clusterscheme", **grid(n=counts, town=["Twin"] * 35 + [None]), COUNT_FIELDS="n", NAME_FIELD="town")
    assert result.table().name.tolist() == ["Twin (000)", "Twin (005)", "035"]


def test_one_field_and_no_total_falls_back_to_land():
    asked, land = (run("clusterscheme", **grid(n=BLOCK), COUNT_FIELDS="n", AGAINST=against) for against in (1, 0))
    assert "comparison is with land" in asked.warnings and not land.warnings
    assert asked.table().equals(land.table())
    assert asked.table("SUMMARY").against[0] == "land"


def test_the_total_is_by_default_the_sum_of_the_fields():
    given = {**grid(n=BLOCK, rest=TOTALS - BLOCK, total=TOTALS), "COUNT_FIELDS": "n;rest", "AGAINST": 1}
    summed, named = run("clusterscheme", **given), run("clusterscheme", **given, TOTAL_FIELD="total")
    assert summed.table().equals(named.table())
    assert "rest can have no cluster: it is 96% of the economy" in summed.warnings


def test_totals_of_0_and_null_are_ordinary_data():
    totals = [None, 0, 0, *TOTALS[3:].tolist()]
    given = grid(n=np.append([0, 0, 90], BLOCK[3:]), lost=9 * (CELLS == 1), total=totals)
    result = run("clusterscheme", **given, COUNT_FIELDS="n;lost", AGAINST=1, TOTAL_FIELD="total")
    assert result.table()["count"].tolist() == [214]
    assert "2 features with establishments (of n, lost) but a total of 0 or none" in result.warnings
    assert "no result for lost" in result.warnings


def test_against_land_the_report_says_whether_clusters_follow_the_economy():
    given = grid(shops=TOTALS // 10, mills=BLOCK - TOTALS // 50, total=TOTALS)
    text = text_of(run("clusterscheme", **given, COUNT_FIELDS="shops;mills", TOTAL_FIELD="total", REPORT=MEMORY))
    assert "70% of the industry and 70% of the economy. They merely follow the economy" in text
    assert re.findall(r"Shops has [^;]*;[^:]*?overall\. (But it is mostly where the economy is)", text)
    assert not re.findall(r"Mills has [^;]*;[^;]*?overall\. But", text)
    assert "100% of the industry and 3.5% of the economy. They do more than follow" in text


def test_tiny_industries_do_not_head_the_report_and_only_the_first_get_maps(monkeypatch):
    monkeypatch.setattr(scheme_report, "_MOST_MAPS", 2)
    given = grid(tiny=99 * (CELLS == 0), even=TOTALS // 10, weak=TOTALS // 50 + 30 * (CELLS == 3), big=BLOCK, t=TOTALS)
    result = run("clusterscheme", **given, COUNT_FIELDS="tiny;even;weak;big", AGAINST=1, TOTAL_FIELD="t", REPORT=MEMORY)
    html = Path(result["REPORT"]).read_text()
    assert result.table("SUMMARY").gain.idxmax() == 0
    assert re.findall("<h3.*?>(.*?)<", html) == ["big", "weak", "tiny", "even"]
    assert re.findall(r'alt="The clusters of (\w+)', html) == ["big", "weak"]
    assert "2 industries have a map" in html
    assert "The map shows big" in result.infos


@pytest.mark.parametrize(
    ("counts", "parameters", "said"),
    [
        (BLOCK, {"SIMULATIONS": 9}, ["in 1 untested cluster", "that takes 19 simulations, not 9"]),
        (BLOCK, {"MIN_QUOTIENT": 99}, ["could have none: no region reaches the least location quotient of 99"]),
        (TOTALS, {}, ["could have none: it is 100% of the economy"]),
        (3 * (CELLS % 4 == 0), {}, ["If such counts were withheld"]),
        (BLOCK * 10, {}, ["If the counts are jobs"]),
        (BLOCK, {"TOTAL_FIELD": "holed"}, ["Over 5% of the establishments of n are in regions with no total"]),
        (BLOCK, {"COUNT_FIELDS": "n;total", "TOTAL_FIELD": None}, ["set against each other"]),
    ],
)
def test_what_limits_the_verdict_stands_with_the_findings(counts, parameters, said):
    regions = grid(n=counts, total=TOTALS, holed=TOTALS * (CELLS != 8))
    given = {**regions, "COUNT_FIELDS": "n", "AGAINST": 1, "TOTAL_FIELD": "total", **parameters}
    html = Path(run("clusterscheme", **given, REPORT=MEMORY)["REPORT"]).read_text()
    findings = re.search('class="findings">(.*?)</div>', html)[1]
    assert [text for text in said if text not in findings] == []


@pytest.mark.parametrize(
    ("total", "titles", "message"),
    [
        ([0] * 36, None, "holds only 0 or NULL"),
        ([-1] * 36, None, "negative"),
        (TOTALS, {"code": ["n"]}, "needs two columns"),
        (TOTALS, {"title": ["Nails"], "code": ["m"]}, "codes first"),
    ],
)
def test_bad_input_is_named(total, titles, message):
    given = {**grid(n=BLOCK, total=total), "SECTOR_NAMES": titles and memory_layer("None", titles)}
    with pytest.raises(QgsProcessingException, match=message):
        run("clusterscheme", **given, COUNT_FIELDS="n", AGAINST=1, TOTAL_FIELD="total")


def test_spacing_takes_significant_clusters_and_the_totals_that_they_were_found_with(sample, found):
    given = {"REGIONS": sample["REGIONS"], "ID_FIELD": "region_id", "MEMBERS": found["MEMBERS"], "SIMULATIONS": 19}
    economy, land = (run("agglomerationspacing", **given, AGAINST=against, REPORT=MEMORY) for against in (1, 0))
    assert (set(economy.table().starts), set(land.table().starts)) == ({"totals"}, {"land"})
    assert "the field “all_sectors”" in economy.infos
    assert economy.table().agglomerations.sum() < land.table().agglomerations.sum()
    assert "would cause such spacing" not in text_of(economy)
    assert "Chairs" in economy.table().sector_name.tolist()
    assert ["towns alone would give a significant result" in text_of(each) for each in (economy, land)] == [False, True]


def test_spacing_takes_the_ids_that_the_clusters_were_found_with():
    given = grid(n=50 * np.isin(CELLS, [5, 14, 30]))
    given["MEMBERS"] = run("clusterscheme", **given, COUNT_FIELDS="n", MEMBERS=MEMORY).layer("MEMBERS")
    named, forgotten = (run("agglomerationspacing", **{**given, "ID_FIELD": field}) for field in ("id", None))
    assert forgotten.table().equals(named.table())
    given["REGIONS"].dataProvider().renameAttributes({0: "code"})
    given["REGIONS"].updateFields()
    assert "feature ids stand in" in run("agglomerationspacing", **{**given, "ID_FIELD": None}).warnings


def _pairs(places):
    rows = {"sector": [sector for sector, own in places.items() for _ in own]}
    rows["region_id"] = [f"{cell:03d}" for own in places.values() for cell in own]
    return {**grid(), "MEMBERS": memory_layer("None", rows), "REPORT": MEMORY}


def test_a_pair_that_too_few_simulations_would_hide_gets_more():
    given = _pairs({"a": [0, 5, 15, 30, 35], "b": [0, 5, 15, 30, 35], "c": [2, 17, 18, 33]})
    result = run("agglomerationcoordination", **given)
    assert "up to 99 simulations were run for a with b, b with a" in result.infos
    assert "Closest of all: a with b" in text_of(result)


def test_a_pair_that_stays_hidden_is_named_with_how_many_would_do():
    others = {str(number): [number + 1, 33 - number] for number in range(14)}
    given = _pairs({"a": [0, 5, 15, 30, 35], "b": [0, 5, 15, 30, 35], **others})
    result = run("agglomerationcoordination", **given)
    enough = 40 * result.table().p_value.count() - 1
    assert re.search(f"Hardly any simulation matched a with b.* SIMULATIONS at {enough:,}", text_of(result))


def test_the_report_gives_the_spread_of_industries_and_those_whose_pattern_moves():
    corners = np.select([CELLS == 0, CELLS == 5, CELLS == 30, CELLS == 35], [450, 400, 80, 70])
    counts = {"<far>": corners, **{f"i{number}": 100 * number * (CELLS == 14) + 1 for number in range(1, 5)}}
    result = run("clusterscheme", **grid(**counts), COUNT_FIELDS=list(counts), MU=0.5, REPORT=MEMORY)
    text, summary = text_of(result), result.table("SUMMARY")
    assert f"The 5 industries have a median of {summary['count'].median():.0f} establishments" in text
    assert f"the least {summary.share.min():.0%}" in text
    assert "The pattern depends on them for 1 of 5: <far>." in text


def test_one_real_industry_among_many_survives_the_adjustment():
    rng = np.random.default_rng(0)
    counts = {f"i{number}": rng.multinomial(200, TOTALS / TOTALS.sum()) for number in range(30)}
    given = {**grid(total=TOTALS, real=BLOCK, **counts), "AGAINST": 1, "TOTAL_FIELD": "total", "SIMULATIONS": 99}
    result = run("clusterscheme", **given, COUNT_FIELDS=["real", *counts], REPORT=MEMORY)
    assert result.table("SUMMARY").query("p_adjusted <= 0.05").sector.tolist() == ["real"]
    assert "simulations were run for real" in text_of(result)


@pytest.mark.parametrize(
    ("fields", "starts", "warnings"),
    [
        ({}, "land", ["comparison is with land", "towns alone would"]),
        ({"a": BLOCK, "b": TOTALS}, "totals", ["no p-values", "towns alone could"]),
    ],
)
def test_a_members_table_of_the_first_release_is_tested_with_a_caveat(fields, starts, warnings):
    members = memory_layer("None", {"sector": list("aabb"), "region_id": ["000", "035", "001", "005"]})
    result = run("agglomerationcoordination", **grid(**fields), MEMBERS=members, AGAINST=1)
    assert set(result.table().starts) == {starts}
    assert all(warning in result.warnings for warning in warnings)
