"""The cluster, scheme, spacing and coordination tests on the US counties, against the establishments of 2019.

Spacing and coordination take 199 random versions. All else is at its default, unless a row says otherwise.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from support.placebos.counties import Counties
from support.placebos.sizes import Row
from support.running import MEMORY, memory_layer, run

WHERE = ("anywhere", "by the economy")
TESTS = {"Spacing": "agglomerationspacing", "Coordination": "agglomerationcoordination"}
EFFECTS = {"Spacing": "each site the farthest of five", "Coordination": "pairs share five of ten sites"}


def rows(data):
    counties = Counties(data)
    yield from chance(counties)
    yield from against_land(counties)
    yield from following(counties)
    yield from independent(counties, effects(counties))


def chance(counties):
    rng, planting = np.random.default_rng(1), np.random.default_rng(4)
    for size in (50, 300, 2000, 20000):
        null = _least_p_values(counties, [counties.drawn(rng, size) for _ in range(250)])
        sites = [counties.sites(planting, "by the economy", 1) for _ in range(40)]
        planted = _least_p_values(counties, [counties.planted(planting, own, size) for own in sites])
        placebo, effect = f"{size:,} establishments drawn from the economy", "one cluster"
        for test in null:
            yield Row(test, placebo, null[test], effect, planted[test])


def against_land(counties):
    """Industries of one size would share their random patterns, so the sizes differ."""
    rng, odds = np.random.default_rng(5), counties.areas / counties.areas.sum()
    null = _least_p_values(counties, [rng.multinomial(size, odds) for size in range(100, 500, 2)], AGAINST=0)
    spread = [rng.multinomial(size, odds) for size in range(100, 500, 20)]
    for counts in spread:
        counts[counties.around(counties.sites(rng, "anywhere", 1))] += 4
    planted = _least_p_values(counties, spread, AGAINST=0)
    for test in null:
        placebo = "100 to 500 establishments spread like the land"
        yield Row(f"{test}, against land", placebo, null[test], "12 more in three counties", planted[test])


def following(counties):
    rng = np.random.default_rng(6)
    drawn = _follow_the_economy(counties, [counties.drawn(rng, 100) for _ in range(200)])
    sites = [counties.sites(rng, "by the economy", 1) for _ in range(20)]
    planted = _follow_the_economy(counties, [counties.planted(rng, own, 100) for own in sites])
    yield Row("Beyond the economy, 19 patterns", "100 establishments drawn from it", drawn, "one cluster", planted)


def _follow_the_economy(counties, industries):
    """1 or 0, which counts like a p-value, for whether the report says that each could be drawn from the economy."""
    named = {f"i{number}": counts for number, counts in enumerate(industries)}
    found, _ = counties.clusters(named, AGAINST=0, SIMULATIONS=19, REPORT=MEMORY)
    sections = Path(found["REPORT"]).read_text(encoding="utf-8").split("<h3")[1:]
    return [float("at random looks the same" in section) for section in sections if "follow the economy" in section]


def _least_p_values(counties, industries, **parameters):
    found, _ = counties.clusters({f"i{number}": counts for number, counts in enumerate(industries)}, **parameters)
    summary = found.table("SUMMARY").set_index("sector")
    least = found.table("MEMBERS").groupby("sector").p_value.min().reindex(summary.index, fill_value=1)
    return {"Any cluster of an industry": least, "Cluster scheme": summary.p_value}


def independent(counties, planted):
    rng = np.random.default_rng(2)
    for ways in (WHERE[:1], WHERE[1:], WHERE):
        where = " or ".join(ways)
        placebo = f"independent clusters, planted {where}"
        sites = {f"i{number}": counties.sites(rng, ways[number % len(ways)]) for number in range(120)}
        found, given = counties.clusters({sector: counties.planted(rng, own) for sector, own in sites.items()})
        met, false = counties.recovery(found, sites)
        yield Row("Any other cluster of an industry", placebo, false, "each of those ten clusters", met)
        given["SIMULATIONS"] = 199
        for test, algorithm in TESTS.items():
            effect = (EFFECTS[test], planted[test, where]) if where in WHERE else ()
            yield Row(test, placebo, run(algorithm, **given).table().p_value, *effect)
            by_totals = pd.concat(_in_forties(algorithm, given, found.table("MEMBERS")))
            yield Row(f"{test}, 40 industries", placebo, by_totals.p_value)
            yield Row(f"{test}, against land", placebo, run(algorithm, **{**given, "AGAINST": 0}).table().p_value)


def _in_forties(algorithm, given, members):
    """With 40 industries, the test has too few others, and goes by the totals."""
    sectors = members.sector.unique()
    for chosen in np.array_split(sectors, -(-len(sectors) // 40)):
        kept = members[members.sector.isin(chosen)].to_dict("list")
        yield run(algorithm, **{**given, "MEMBERS": memory_layer("None", kept)}).table()


def effects(counties):
    """Twenty industries that keep their distance, and twenty pairs that share half their sites, among 60 others."""
    rng, p_values = np.random.default_rng(3), {}
    for where in WHERE:
        sites = {f"i{number}": counties.sites(rng, where) for number in range(60)}
        sites.update({f"s{number}": counties.spaced_sites(rng, where) for number in range(20)})
        for number in range(20):
            sites[f"c{number}"] = np.append(sites[f"i{number}"][:5], counties.sites(rng, where, 5))
        _, given = counties.clusters({sector: counties.planted(rng, own) for sector, own in sites.items()})
        given["SIMULATIONS"] = 199
        spacing = run("agglomerationspacing", **given, SECTORS=",".join(f"s{number}" for number in range(20))).table()
        chosen = ",".join(f"{kind}{number}" for kind in "ic" for number in range(20))
        pairs = run("agglomerationcoordination", **given, SECTORS=chosen).table()
        p_values["Spacing", where] = spacing.p_value
        p_values["Coordination", where] = pairs[pairs.sector.str[1:] == pairs.neighbour.str[1:]].p_value
    return p_values
