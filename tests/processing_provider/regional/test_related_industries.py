import sys

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from agglomeration.algorithms.sample.companions import FAMILIES, LOCAL_SERVICES
from agglomeration.ui.captions import stored_record
from support.running import MEMORY, grid_layer, memory_layer, run, table

INDUSTRIES = [*LOCAL_SERVICES, *(name for family in FAMILIES for name in family)]
CODES = ["n3131", "n3132", "n3141", "n3361", "n3363", "n4411", "n4421", "n4431"]


@pytest.fixture(scope="module")
def industries(sample):
    return {"REGIONS": f"{sample['OUTPUT']}|layername=industries", "ID_FIELD": "region_id", "COUNT_FIELDS": INDUSTRIES}


def counties(planted=True, **more):
    """The first three industries share their homes, and so do the next two. That leaves the rest to the last three."""
    rng = np.random.default_rng(0)
    means = np.full((8, 144), 20.0)
    for family in (slice(0, 3), slice(3, 5)) if planted else ():
        means[family, rng.random(144) < 0.25] *= 3
    counts = dict(zip(CODES, rng.poisson(means)))
    return {
        "REGIONS": grid_layer(12, 12, **{**counts, **more}),
        "ID_FIELD": "id",
        "COUNT_FIELDS": [*{**counts, **more}],
    }


def verdict(path):
    return path.read_text().partition('<div class="findings">')[2].partition("</div>")[0]


def test_the_sample_country_gives_its_families_and_its_opportunity(industries, tmp_path):
    outputs = {"GROUPS": MEMORY, "OPPORTUNITIES": MEMORY, "REPORT": tmp_path / "report.html"}
    result = run("relatedindustries", **industries, PROFILED="westhaven, 1", **outputs)
    groups = {frozenset(own) for _, own in result.table("GROUPS").groupby("group").sector}
    assert groups == set(map(frozenset, (*FAMILIES, LOCAL_SERVICES)))
    assert len(result.table()) == 24 * 23 / 2
    lacking = result.table("OPPORTUNITIES").query("name == 'Westhaven'").set_index("sector")
    assert lacking.density.idxmax() == lacking.readiness.idxmax() == "dyeing"
    assert lacking.loc["dyeing", ["related", "related_held", "count"]].tolist() == [4, 4, 0]
    assert "Westhaven is best placed to grow “dyeing”" in verdict(outputs["REPORT"])
    assert outputs["REPORT"].read_text().count("</h3>") == 2


@pytest.mark.slow
def test_the_model_finds_the_clusters_of_the_groups(industries):
    outputs = dict.fromkeys(["relatedindustries:Groups", "clusterscheme:Clusters", "clusterscheme:Summary"], MEMORY)
    result = run("example_groups", **industries, SIMULATIONS=0, **outputs)
    sizes, groups = table(industries["REGIONS"])[INDUSTRIES].sum(), result.table("relatedindustries:Groups")
    expected = sizes.groupby(groups.set_index("sector").group).sum()
    assert result.table("clusterscheme:Summary").set_index("sector")["count"].to_dict() == expected.to_dict()
    assert "must be unique" not in result.warnings
    with pytest.raises(QgsProcessingException, match="Groups"):
        run("example_groups", **industries, **{"clusterscheme:Clusters": MEMORY})


def test_plain_proximity_leaves_no_industry_alone():
    plain, usual = (run("relatedindustries", **counties(), BEYOND_CHANCE=on, GROUPS=MEMORY) for on in (False, True))
    assert plain.table("GROUPS").group.duplicated(keep=False).all()
    assert "plain proximities" in plain.infos
    assert "what exceeds chance" in usual.infos


def test_noise_is_no_finding(tmp_path):
    result = run("relatedindustries", **counties(False), GROUPS=MEMORY, REPORT=(report := tmp_path / "report.html"))
    assert (result["RELATED_COUNT"], result.table("GROUPS").related.max()) == (0, 0)
    assert "may be chance too" in result.warnings
    assert verdict(report).startswith("<p>No two of the 8 industries")
    assert not any(claim in report.read_text() for claim in ("best placed", ">more than chance"))


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_the_groups_are_a_crosswalk_for_wide_and_long_tables(suffix, tmp_path):
    given = counties()
    titles = ["Mills; other", "Mills; other", "Mills; other", "Other cars", "Shops", "Shops", "Shops", "Shops"]
    titles = memory_layer("None", {"code": [code[1:] for code in CODES], "title": titles})
    groups = run("relatedindustries", **given, SECTOR_NAMES=titles, GROUPS=tmp_path / f"groups{suffix}")["GROUPS"]
    wide = table(given["REGIONS"])
    long = wide.melt("id", CODES).assign(variable=lambda rows: rows.variable.str[1:].astype(int))
    names = ["Mills, other group", "Shops group", "Shops group (n3363)"]
    expected = np.add.reduceat(wide[CODES].to_numpy(), [0, 3, 5], axis=1)[:, [0, 2, 1]]
    for source in (
        {"INPUT": given["REGIONS"], "VALUE_FIELDS": CODES},
        {"INPUT": memory_layer("None", dict(long)), "SECTOR_FIELD": "variable", "WEIGHT_FIELD": "value"},
    ):
        regions = {"REGIONS": grid_layer(12, 12), "ID_FIELD": "id", "REGION_FIELD": "id"}
        counts = run("countbyregion", **regions, **source, CROSSWALK=groups)
        assert (counts["FIELDS"].split(";"), counts.warnings) == (names, "")
        assert counts.table()[names].to_numpy().tolist() == expected.tolist()


def test_what_is_left_out_is_named():
    counts = {"a": [0, 0, 3, 1, 0, 2], "b": [0, 0, 1, 3, 1, 2], "c": [0, 0, 0, 1, 3, None], "d": [0, 4, 0, 0, 0, 0]}
    counts = {**counts, "none": [0] * 6, "total": [0, 4, 4, 5, 4, 4]}
    outputs = {"COMPLEXITY": MEMORY, "OPPORTUNITIES": MEMORY}
    result = run("relatedindustries", REGIONS=grid_layer(3, 2, **counts), COUNT_FIELDS=list(counts), **outputs)
    for words in (
        "Nothing is counted in 1 region",
        "1 feature that no shared specialisation joins to most regions (feature id 2)",
        "1 feature with no value",
        "are left out: none.",
        "totals of others, and are left out: total.",
    ):
        assert words in result.warnings
    assert result.table("COMPLEXITY").eci.isna().tolist() == [True] * 2 + [False] * 4
    assert set(result.table("OPPORTUNITIES").region_id) == set("23456")


def test_two_industries_in_two_regions_still_get_a_report(tmp_path):
    given = {"REGIONS": grid_layer(2, 1, a=[3, 0], b=[0, 3]), "COUNT_FIELDS": ["a", "b"], "COMPLEXITY": MEMORY}
    result = run("relatedindustries", **given, REPORT=tmp_path / "report.html")
    assert (result.table().proximity.tolist(), result["SIZE_CORRELATION"]) == ([0], None)
    assert "The regions have no complexity" in verdict(tmp_path / "report.html")


def test_complexity_that_is_only_size_is_called_so(tmp_path):
    rng, sizes = np.random.default_rng(0), np.geomspace(3, 3000, 144)
    counts = {f"n{at}": rng.poisson(sizes * share) for at, share in enumerate(np.geomspace(0.3, 0.001, 40))}
    given = {"REGIONS": grid_layer(12, 12, **counts), "COUNT_FIELDS": list(counts)}
    result = run("relatedindustries", **given, COMPLEXITY=tmp_path / "eci.gpkg", REPORT=tmp_path / "report.html")
    expected = result.table("COMPLEXITY").eci.corr(np.log(pd.DataFrame(counts).sum(axis=1).clip(1)))
    assert result["SIZE_CORRELATION"] == pytest.approx(expected)
    assert "mostly measures size" in verdict(tmp_path / "report.html")
    (layer := result.layer("COMPLEXITY")).loadDefaultStyle()
    assert "mostly measures size" in stored_record(layer).caption.caveats[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [({"PROFILED": "Atlantis"}, "no region has the id or name “Atlantis”"), ({"COUNT_FIELDS": "n3131"}, "two or more")],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("relatedindustries", **{**counties(), **given})


def test_without_networkx_only_the_groups_are_refused(monkeypatch, tmp_path):
    for name in ["networkx", *(name for name in sys.modules if name.startswith("networkx."))]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(QgsProcessingException, match=r"package networkx, which this QGIS lacks.* skip the output"):
        run("relatedindustries", **counties(), GROUPS=MEMORY)
    result = run("relatedindustries", **counties(), REPORT=tmp_path / "report.html")
    assert "no groups and no drawing" in result.warnings
    assert verdict(tmp_path / "report.html").startswith("<p>7 of 28 pairs")
