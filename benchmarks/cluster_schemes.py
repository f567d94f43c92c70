"""Cluster schemes: against the literal version, on the US counties, and at ten times their number."""

import math
from functools import partial

import numpy as np
import pandas as pd
from harness import DATA, FIRST_RELEASE, OUT, first_release, main, row, through_qgis, timed, versus, watched
from layers import cells, ogr, towns, write_layer
from scipy.spatial import cKDTree

from command_line import QgisProcess, qgis_process

US = f"{DATA}/us_counties.gpkg|layername="


def literal():
    from agglomeration.algorithms.cluster_schemes import RegionNetwork, detect_clusters
    from support.literal_clusters import Literal, lattice

    rng, grid = np.random.default_rng(1), lattice(20, 20)
    costs, areas = grid.costs * rng.uniform(0.8, 1.25, len(grid.costs)), rng.uniform(0.5, 2, 400)
    counts = rng.poisson(
        areas * np.where(np.isin(np.arange(400) // 20, (3, 4, 5, 14, 15)) & (np.arange(400) % 10 < 3), 30, 3)
    )
    network = RegionNetwork(grid.pairs, costs, grid.boundary)
    delta = network.default_delta
    scheme, ours = timed(
        lambda: detect_clusters(RegionNetwork(grid.pairs, costs, grid.boundary), counts, areas), repeats=3
    )
    (_, gain), theirs = timed(
        lambda: Literal(network).search(counts, areas, delta, lambda k: k / 2 * math.log(counts.sum()))
    )
    assert math.isclose(scheme.gain, gain)
    versus(f"400 regions, {len(scheme.counts)} clusters, equal gains", ours, "the literal version", theirs)


def _default_run():
    package = ogr.Open(US.partition("|")[0])
    fields = [field.name for field in package.GetLayer("manufacturing_2019_wide").schema if field.name[1] == "3"]
    given = {"REGIONS": US + "manufacturing_2019_wide", "ID_FIELD": "fips", "ROADS": US + "roads"}
    outputs = {name: OUT / f"{name}.gpkg" for name in ("OUTPUT", "CONTAINMENT", "MEMBERS", "SUMMARY")}
    return {**given, "COUNT_FIELDS": ";".join(fields), "REPORT": OUT / "report.html", **outputs}


def released():
    """The default run of 86 industries beside the first release, and on one core."""
    plugin = first_release()
    ways = {"now": {}, FIRST_RELEASE: {"runner": QgisProcess(plugin.parent)}, "now, on one core": {"cores": "0"}}
    seconds, results = {label: [] for label in ways}, []
    for _ in range(4):
        for label, way in ways.items():
            seconds[label].append(through_qgis(label, "clusterscheme", **way, **_default_run()))
            summary = ogr.Open(str(OUT / "SUMMARY.gpkg"))
            results.append([(each["gain"], each["clusters"]) for each in summary.GetLayer()])
            del summary
    assert np.allclose(results, results[0], rtol=1e-12, atol=0)
    ours, theirs, one_core = map(np.mean, seconds.values())
    versus("86 industries, equal gains", ours, FIRST_RELEASE, theirs)
    versus("the same", ours, "one core", one_core)


def manufacturing():
    given = _default_run()
    network = {name: given[name] for name in ("REGIONS", "ID_FIELD", "ROADS")}
    through_qgis("US links from 116,773 roads", "regionnetwork", **network, OUTPUT=OUT / "links.gpkg")
    through_qgis("86 industries against the economy", "clusterscheme", **given, AGAINST=1)
    for test in ("spacing", "coordination"):
        options = {"MEMBERS": given["MEMBERS"], "AGAINST": 1, "OUTPUT": OUT / "test.csv", "REPORT": OUT / "test.html"}
        through_qgis(f"their {test}", f"agglomeration{test}", **network, **options)
    through_qgis("86 industries against land, with no simulations", "clusterscheme", **given, SIMULATIONS=0)


def six_hundred():
    """The 288 industries of 2019, and those of 2017 and 2021 up to 600."""
    table = pd.read_csv(DATA / "us_county_industry.csv", dtype={"fips": str})
    counts = table.pivot(index="fips", columns=["year", "naics4"], values="establishments")[[2019, 2017, 2021]]
    package = ogr.Open(US.partition("|")[0])
    counties = list(package.GetLayer("counties"))
    counts = counts.reindex([county["fips"] for county in counties]).fillna(0).astype(int)
    fields = {f"n{code}_{year}": counts[year, code].to_numpy() for year, code in counts.columns[:600]}
    polygons = [bytes(county.geometry().ExportToIsoWkb()) for county in counties]
    totals = np.array([county["est_2019"] or 0 for county in counties])
    regions = write_layer(OUT / "wide.gpkg", polygons, ogr.wkbMultiPolygon, total=totals, **fields)
    given = {"REGIONS": regions, "COUNT_FIELDS": ";".join(fields), "AGAINST": 1, "TOTAL_FIELD": "total"}
    outputs = {"OUTPUT": OUT / "clusters.gpkg", "REPORT": OUT / "report.html"}
    through_qgis("600 industries against the economy, with straight links", "clusterscheme", **given, **outputs)
    print(f"The report has {outputs['REPORT'].stat().st_size / 1e6:.1f} MB.")


def every_industry():
    from agglomeration.algorithms import MonteCarlo
    from agglomeration.algorithms.cluster_schemes import detect_clusters, link_regions
    from agglomeration.algorithms.geometry.mosaic import Mosaic
    from agglomeration.algorithms.geometry.shapes import Shapes

    package = ogr.Open(US.partition("|")[0])
    counties, roads = (
        Shapes.of(bytes(feature.geometry().ExportToIsoWkb()) for feature in package.GetLayer(name))
        for name in ("counties", "roads")
    )
    regions = Mosaic(counties.moved(counties.xy / 1000))
    network = link_regions(regions, roads.moved(roads.xy / 1000)).network
    table = pd.read_csv(DATA / "us_county_industry.csv", dtype={"fips": str}).query("year == 2019")
    counts = table.pivot(index="fips", columns="naics4", values="establishments")
    counts = counts.reindex([feature["fips"] for feature in package.GetLayer("counties")]).fillna(0)
    row(
        "restaurants (7225), with the network's shortest paths",
        timed(detect_clusters, network, counts[7225], regions.areas)[1],
    )
    totals = np.array([feature["est_2019"] or 0 for feature in package.GetLayer("counties")])
    for against in ("land", "economy"):
        detect = partial(detect_clusters, network, against=against, totals=totals, test=MonteCarlo(99))
        seconds = pd.Series({code: timed(detect, counts[code], regions.areas)[1] for code in counts})
        label = f"the slowest of {len(seconds)} industries against {against}, with its test ({seconds.idxmax()})"
        row(label, seconds.max(), f"median {seconds.median():.2f} s; {(seconds > 5).sum()} over 5 s")
    for code in (3161, 3141, 3327):
        seconds = timed(detect_clusters, network, counts[code], regions.areas, test=MonteCarlo(999))[1]
        row(f"999 random patterns of {counts[code].sum():,.0f} establishments", seconds)


def atlas():
    given = {**_default_run(), "AGAINST": 1, "SECTOR_NAMES": DATA / "us_industry_titles.csv"}
    clusters = qgis_process().run("clusterscheme", **given)["OUTPUT"]
    quotients = {name: given[name] for name in ("REGIONS", "COUNT_FIELDS", "SECTOR_NAMES")}
    quotients = qgis_process().run("locationquotient", **quotients, OUTPUT=OUT / "quotients.gpkg")["OUTPUT"]
    for label, name, parameters in (
        ("an atlas of 86 industries' clusters", "clusters.pdf", {"INPUT": clusters}),
        ("the same as pictures", "clusters.png", {"INPUT": clusters}),
        ("the same over the counties' borders", "borders.pdf", {"INPUT": clusters, "BACKGROUND": US + "counties"}),
        ("an atlas of their quotients", "quotients.pdf", {"INPUT": quotients}),
    ):
        through_qgis(label, "exportmaps", **parameters, OUTPUT=OUT / "pages" / name / name)
        print(f"  {sum(path.stat().st_size for path in (OUT / 'pages' / name).iterdir()) / 1e6:.1f} MB")


def growth():
    for size in (3_500, 35_000):
        rng = np.random.default_rng(2)
        polygons, seeds = cells(size, rng)
        counts = np.bincount(
            cKDTree(seeds).query(towns(2 * size, seeds.max(axis=0), rng, size // 100))[1], minlength=len(seeds)
        )
        regions = write_layer(OUT / f"regions{size}.gpkg", polygons, ogr.wkbPolygon, n=counts)
        given = {"REGIONS": regions, "COUNT_FIELDS": "n", "SIMULATIONS": 0, "OUTPUT": OUT / "clusters.gpkg"}
        watched(f"one industry on {len(seeds):,} regions", "clusterscheme", **given)


def growth_of_spacing():
    """Three industries with twenty agglomerations of five regions each."""
    for size in (3_500, 35_000):
        rng = np.random.default_rng(3)
        polygons, seeds = cells(size, rng)
        members = cKDTree(seeds).query(rng.choice(seeds, 60, replace=False), 5)[1].ravel()
        rows = {f"s{at // 100},{region}" for at, region in enumerate(members)}
        (OUT / "members.csv").write_text("\n".join(["sector,region_id", *sorted(rows)]))
        regions = write_layer(OUT / f"spaced{size}.gpkg", polygons, ogr.wkbPolygon, id=np.arange(len(seeds)))
        given = {"REGIONS": regions, "ID_FIELD": "id", "MEMBERS": OUT / "members.csv", "OUTPUT": OUT / "test.csv"}
        for test in ("spacing", "coordination"):
            watched(f"{test} on {len(seeds):,} regions", f"agglomeration{test}", **given)


if __name__ == "__main__":
    main(literal, released, manufacturing, six_hundred, every_industry, atlas, growth, growth_of_spacing)
