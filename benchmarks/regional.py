"""Hot spots and regional profiles: beside esda, on the US counties, and at ten times the size."""

import numpy as np
from harness import DATA, OUT, main, through_qgis, timed, versus, watched
from layers import cells, ogr, write_layer

from support.peers import WEIGHTS, as_arrays, ask_peer

US = f"{DATA}/us_counties.gpkg|layername="
ESDA = """
import esda
def once():
    start = time.perf_counter()
    found = esda.Moran_Local(values, w, permutations=9999, seed=1, keep_simulations=False)
    return time.perf_counter() - start, found.Is
answer = min((once() for _ in range(3)), key=lambda run: run[0])
"""


def peers():
    """Both get the same neighbours, and their best of three."""
    from agglomeration.algorithms import MonteCarlo
    from agglomeration.algorithms.geometry.contiguity import queen_pairs
    from agglomeration.algorithms.geometry.mosaic import Mosaic
    from agglomeration.algorithms.numerics.graphs import undirected_graph
    from agglomeration.algorithms.regional import hot_spots

    package = ogr.Open(US.partition("|")[0])
    counties = list(package.GetLayer("manufacturing_2019_wide"))
    values = np.array([county["n3363"] for county in counties], dtype=float)
    pairs = queen_pairs(Mosaic(bytes(county.geometry().ExportToIsoWkb()) for county in counties), 0)
    weights = as_arrays(undirected_graph(len(values), pairs, np.ones(len(pairs))))
    theirs, local_i = ask_peer(WEIGHTS + ESDA, values=values, **weights)
    for replicates in (9_999, 999_999):
        found, ours = timed(hot_spots, values, pairs, test=MonteCarlo(replicates), repeats=3)
        assert np.allclose(np.nan_to_num(found.local_i), local_i)
        versus(f"hot spots of {len(values):,} counties, {replicates:,} draws", ours, "esda with 9,999", theirs)


def real():
    files = {"OUTPUT": OUT / "out.gpkg", "REPORT": OUT / "report.html"}
    given = {"INPUT": US + "manufacturing_2019_wide", "VALUE_FIELD": "n3363", "BASE_FIELD": "area_km2"}
    through_qgis("hot spots of the US counties, with the report", "hotspots", **given, **files)
    given = {"REGIONS": US + "counties", "ID_FIELD": "fips", "INPUT": DATA / "us_county_industry.csv"}
    given.update(REGION_FIELD="fips", SECTOR_FIELD="naics4", WEIGHT_FIELD="establishments", PERIOD_FIELD="year")
    through_qgis("their profiles from 694,315 rows", "regionalprofile", **given, **files, PROFILE=OUT / "cells.gpkg")


def growth():
    for size in (3_500, 35_000):
        rng, files = np.random.default_rng(2), {"OUTPUT": OUT / "out.gpkg"}
        polygons = cells(size, rng)[0]
        size = len(polygons)
        counts = {f"n{k}": rng.poisson(5, size) for k in range(20)}
        columns = {"id": np.arange(size), "base": rng.poisson(100, size), **counts}
        regions = write_layer(OUT / f"regions{size}.gpkg", polygons, ogr.wkbPolygon, **columns)
        given = {"REGIONS": regions, "COUNT_FIELDS": ";".join(counts)}
        watched(f"20 location quotients on {size:,} regions", "locationquotient", **given, **files)
        files["REPORT"] = OUT / "report.html"
        watched(
            f"hot spots of {size:,} regions", "hotspots", INPUT=regions, VALUE_FIELD="n0", BASE_FIELD="base", **files
        )

        keys = np.indices((size, 100, 2)).reshape(3, -1)
        np.savetxt(
            OUT / "rows.csv",
            np.column_stack([keys[0], 100 + keys[1], 2020 + keys[2], 1 + rng.poisson(5, keys.shape[1])]),
            "%d",
            ",",
            header="id,sector,year,n",
            comments="",
        )
        given = {"REGIONS": regions, "ID_FIELD": "id", "INPUT": OUT / "rows.csv", "PROFILE": OUT / "cells.gpkg"}
        given.update(REGION_FIELD="id", SECTOR_FIELD="sector", WEIGHT_FIELD="n", PERIOD_FIELD="year")
        watched(f"profiles of {size:,} regions from {keys.shape[1]:,} rows", "regionalprofile", **given, **files)


if __name__ == "__main__":
    main(peers, real, growth)
