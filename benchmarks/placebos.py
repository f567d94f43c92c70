"""The size and power of the cluster, spacing and coordination tests on the US counties.

All settings are the defaults, except that spacing and coordination take 199 random versions.
"""

import numpy as np
import pandas as pd
from harness import DATA, headless, main

headless.start_qgis()

from support.placebos import Counties, rejected  # noqa: E402
from support.running import memory_layer, run  # noqa: E402

WHERE = ("anywhere", "by the economy")


def row(label, *shares):
    print(f"| {label} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def chance():
    counties, rng = Counties(DATA), np.random.default_rng(1)
    print("| Establishments | Has a cluster | Has a significant one | Scheme significant |")
    for size in (50, 300, 2000, 20000):
        found, _ = counties.clusters({f"i{number}": counties.drawn(rng, size) for number in range(250)})
        summary = found.table("SUMMARY")
        row(f"{size:,}", (summary.clusters > 0).mean(), (summary.significant > 0).mean(), rejected(summary))


def _in_forties(algorithm, given, members):
    """With 40 industries, the test has too few others, and goes by the totals."""
    sectors = members.sector.unique()
    for chosen in np.array_split(sectors, -(-len(sectors) // 40)):
        rows = members[members.sector.isin(chosen)].to_dict("list")
        yield run(algorithm, **{**given, "MEMBERS": memory_layer("None", rows)}).table()


def independent():
    counties, rng = Counties(DATA), np.random.default_rng(2)
    for ways in (WHERE[:1], WHERE[1:], WHERE):
        where = " or ".join(ways)
        sites = {f"i{number}": counties.sites(rng, ways[number % len(ways)]) for number in range(120)}
        found, given = counties.clusters({sector: counties.planted(rng, own) for sector, own in sites.items()})
        row(f"Planted {where}: found, and industries with a false cluster", *counties.recovery(found, sites))
        given["SIMULATIONS"] = 199
        tests = ("agglomerationspacing", "agglomerationcoordination")
        row("starts by industries: spaced, coordinated", *(rejected(run(test, **given).table()) for test in tests))
        members = found.table("MEMBERS")
        row("by the totals", *(rejected(pd.concat(_in_forties(test, given, members))) for test in tests))
        row("against land", *(rejected(run(test, **{**given, "AGAINST": 0}).table()) for test in tests))


def effects():
    """Twenty industries that keep their distance, and twenty pairs that share half their sites, among 60 others."""
    counties, rng = Counties(DATA), np.random.default_rng(3)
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
        pairs = pairs[pairs.sector.str[1:] == pairs.neighbour.str[1:]]
        row(f"Planted {where}: spacing found, coordination found", rejected(spacing), rejected(pairs))


if __name__ == "__main__":
    main(chance, independent, effects)
