"""Cluster schemes: against the literal version, on the US counties, and at ten times their number."""

import math

import numpy as np
import pandas as pd
from harness import DATA, OUT, main, row, through_qgis, timed, versus, watched
from layers import cells, ogr, towns, write_layer
from scipy.spatial import cKDTree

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


def manufacturing():
    package = ogr.Open(US.partition("|")[0])
    fields = [field.name for field in package.GetLayer("manufacturing_2019_wide").schema if field.name[1] == "3"]
    given = {"REGIONS": US + "manufacturing_2019_wide", "ID_FIELD": "fips", "ROADS": US + "roads"}
    outputs = {name: OUT / f"{name}.gpkg" for name in ("OUTPUT", "CONTAINMENT", "MEMBERS", "SUMMARY")}
    through_qgis("US links from 116,773 roads", "regionnetwork", **given, OUTPUT=OUT / "links.gpkg")
    given.update(COUNT_FIELDS=";".join(fields), REPORT=OUT / "report.html", **outputs)
    through_qgis("86 industries with roads, layers and report, at the defaults", "clusterscheme", **given)
    through_qgis("the same with no simulations", "clusterscheme", **given, SIMULATIONS=0)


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
    seconds = pd.Series({code: timed(detect_clusters, network, counts[code], regions.areas)[1] for code in counts})
    row(
        f"the slowest of {len(seconds)} industries ({seconds.idxmax()})",
        seconds.max(),
        f"median {seconds.median():.2f} s",
    )
    for code in (3161, 3141, 3327):
        seconds = timed(detect_clusters, network, counts[code], regions.areas, test=MonteCarlo(999))[1]
        row(f"999 random patterns of {counts[code].sum():,.0f} establishments", seconds)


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


if __name__ == "__main__":
    main(literal, manufacturing, every_industry, growth)
