"""Real and made-up industries on the US counties. benchmarks/placebos.py has the full table of size and power."""

import numpy as np
import pytest

from support.placebos.counties import Counties, rejected
from support.placebos.sizes import share_significant
from support.running import MEMORY, run, table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def counties(data):
    return Counties(data, roads=False)


def test_auto_alley_and_dalton(data):
    package = f"{data}/us_counties.gpkg|layername="
    counts = run(
        "countbyregion",
        REGIONS=package + "counties",
        ID_FIELD="fips",
        INPUT=data / "us_county_industry.csv",
        REGION_FIELD="fips",
        SECTOR_FIELD="naics4",
        WEIGHT_FIELD="establishments",
        FILTER="year = 2019",
        SECTORS="3141, 3363",
    )
    assert counts.table()["3141"].fillna(0).tolist() == table(package + "manufacturing_2019_wide").n3141.tolist()
    result = run(
        "clusterscheme",
        REGIONS=counts.layer(),
        ID_FIELD="fips",
        COUNT_FIELDS=counts["FIELDS"],
        AGAINST=1,
        TOTAL_FIELD="est_2019",
        SECTOR_NAMES=data / "us_industry_titles.csv",
        ROADS=package + "roads",
        SUMMARY=MEMORY,
    )
    parts, first = result.table("SUMMARY").set_index("sector").loc["3363"], result.table().groupby("sector").first()
    assert (parts.share, parts.economy_share) == pytest.approx((2 / 3, 1 / 5), abs=0.02)
    assert first.name["3141"].startswith("Whitfield, Murray")
    assert first.sector_name["3363"].startswith("Motor vehicle parts")
    assert "2 regions (25019 Nantucket, 53055 San Juan) cannot be reached" in result.warnings


def test_few_industries_drawn_from_the_economy_keep_a_significant_cluster(counties):
    rng = np.random.default_rng(1)
    industries = {f"i{number}": counties.drawn(rng, (100, 1000, 10_000)[number % 3]) for number in range(300)}
    summary = counties.clusters(industries, SIMULATIONS=19)[0].table("SUMMARY")
    assert (summary.clusters > 0).mean() > 0.8
    assert 0.02 <= (summary.significant > 0).mean() <= 0.08


def test_planted_clusters_spacing_and_coordination_are_found_and_no_more(counties):
    rng, where = np.random.default_rng(2), "by the economy"
    sites = {f"i{number}": counties.sites(rng, where) for number in range(50)}
    sites.update({f"s{number}": counties.spaced_sites(rng, where) for number in range(20)})
    sites.update({f"c{number}": sites[f"i{number}"] for number in range(5)})
    found, given = counties.clusters({name: counties.planted(rng, own) for name, own in sites.items()}, SIMULATIONS=19)
    assert share_significant(counties.recovery(found, sites)[0]) > 0.9

    spacing = run("agglomerationspacing", **given, SIMULATIONS=99).table()
    assert rejected(spacing[spacing.sector.str[0] == "i"]) <= 0.1
    # This spacing is mild: a test that knew the true sites would miss it one time in eight.
    assert rejected(spacing[spacing.sector.str[0] == "s"]) >= 0.5

    given.update(SECTORS=",".join(name for name in sites if name[0] != "s"), SIMULATIONS=99)
    pairs, against_land = (run("agglomerationcoordination", **{**given, "AGAINST": each}).table() for each in (1, 0))
    is_planted = pairs.sector.str[1:] == pairs.neighbour.str[1:]
    assert set(pairs.starts) == {"industries"}
    assert rejected(pairs[is_planted]) == 1
    assert rejected(pairs[~is_planted]) <= 0.1 < rejected(against_land)
