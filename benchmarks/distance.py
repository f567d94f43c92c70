"""K-density, M and the firm-level index: 5,000 of 100,000 points, Mississauga, and ten times the size."""

from functools import cache

import numpy as np
from harness import DATA, OUT, main, through_qgis, timed, versus, watched
from layers import cells, ogr, write_layer, write_points
from scipy.spatial.distance import pdist

DBMSS_M_SECONDS = 1430
"""dbmss 2.11's M with 100 simulations, extrapolated from 8 on the same case and kind of machine. It is not run here."""


@cache
def case(size):
    xy = np.random.default_rng(0).uniform(0, 100, (size, 2))
    points = write_points(OUT / f"points{size}.gpkg", xy, sector=np.where(np.arange(size) < size // 20, "a", "b"))
    return xy, {
        "INPUT": points,
        "SECTOR_FIELD": "sector",
        "SECTORS": "a",
        "MAX_DISTANCE": 47,
        "OUTPUT": OUT / "out.csv",
    }


def peers():
    xy, given = case(100_000)
    rng = np.random.default_rng(1)
    ours = through_qgis("K-density, 999 simulations", "kdensity", **given)
    once = timed(
        lambda: np.bincount((pdist(xy[rng.choice(len(xy), 5000, replace=False)]) * 10).astype(np.intp)), repeats=10
    )[1]
    versus("the same", ours, "binning every pair with `pdist`, 1,000 times its best of 10", 1000 * once)
    ours = through_qgis("M, 100 simulations", "mfunction", **given, SIMULATIONS=100)
    versus("the same", ours, "dbmss, extrapolated from 8 simulations", DBMSS_M_SECONDS)


def mississauga():
    given = {
        "INPUT": f"{DATA}/mississauga.gpkg|layername=establishments_2018_2019|subset=year = 2019",
        "SECTOR_FIELD": "naics3",
    }
    for algorithm in ("firmclusterindex", "kdensity", "mfunction"):
        through_qgis(
            f"Mississauga's three-digit sectors, `{algorithm}`, 999 simulations",
            algorithm,
            **given,
            OUTPUT=OUT / "out.gpkg",
        )


def growth():
    for size in (100_000, 1_000_000):
        points = f"from layers import towns; xy = towns({size}, (640, 876), rng)"
        watched(
            f"Dᵢ of {size:,} clustered points",
            f"{points}; from agglomeration.algorithms.distance import *; mean_decay(xy, progress=poll)",
        )
        watched(f"K-density of a twentieth of {size:,}, 99 simulations", "kdensity", **case(size)[1], SIMULATIONS=99)
        watched(f"M of a twentieth of {size:,}, untested", "mfunction", **case(size)[1], SIMULATIONS=0)
    for size in (3_500, 35_000):
        rng = np.random.default_rng(2)
        polygons, counts = cells(size, rng)[0], {f"n{k}": rng.poisson(5, round(size**0.5) ** 2) for k in range(20)}
        given = {
            "REGIONS": write_layer(OUT / f"regions{size}.gpkg", polygons, ogr.wkbPolygon, **counts),
            "COUNT_FIELDS": ";".join(counts),
        }
        watched(
            f"20 location quotients on {len(polygons):,} regions", "locationquotient", **given, OUTPUT=OUT / "out.gpkg"
        )


if __name__ == "__main__":
    main(peers, mississauga, growth)
