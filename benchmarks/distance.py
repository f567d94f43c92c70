"""K-density, M and the firm-level index: 5,000 of 100,000 points, Mississauga, the US roads, and ten times the size."""

import subprocess
import sys
from functools import cache

import numpy as np
from harness import DATA, FIRST_RELEASE, OUT, ROOT, first_release, main, row, through_qgis, timed, versus, watched
from layers import ogr, write_layer, write_points
from osgeo import gdal
from scipy.spatial.distance import pdist

from agglomeration.algorithms import InputError
from agglomeration.algorithms.geometry.shapes import points_wkb
from agglomeration.algorithms.roads.distances import require_room
from command_line import QgisProcess

DBMSS_M_SECONDS = 1430
"""dbmss 2.11's M with 100 simulations, extrapolated from 8 on the same case and kind of machine. It is not run here."""
US = f"{DATA}/us_counties.gpkg"
SINGLE_M = """
import sys, timeit
import numpy as np
sys.path.insert(0, sys.argv[1])
from algorithms.distance import m_function
xy = np.random.default_rng(0).uniform(0, 100, (100_000, 2))
def once():
    global found
    found = m_function(xy, {"a": np.arange(5000)}, max_distance=47)["a"]
print(min(timeit.repeat(once, number=1, repeat=2)))
np.save(sys.argv[2], np.append(found.curve.values, found.local))
"""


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


def single_m():
    """The library's call in turns with the first release's, and then the whole command."""
    plugins, seconds = {"now": ROOT, FIRST_RELEASE: first_release()}, {}
    for name, plugin in [*plugins.items()] * 3:
        command = [sys.executable, "-c", SINGLE_M, plugin, OUT / f"{name}.npy"]
        seconds[name] = min(float(subprocess.check_output(command)), seconds.get(name, np.inf))
    np.testing.assert_allclose(*(np.load(OUT / f"{name}.npy") for name in plugins), rtol=1e-12)
    versus("A single M of 5,000 among 100,000, same values", seconds["now"], FIRST_RELEASE, seconds[FIRST_RELEASE])
    for name, runner in (("now", None), (FIRST_RELEASE, QgisProcess(plugins[FIRST_RELEASE].parent))):
        through_qgis(f"with start-up and reading, {name}", "mfunction", runner, **case(100_000)[1], SIMULATIONS=0)


@cache
def on_us_roads(size):
    """Sites around the counties' centres. A fifth follow the makers of vehicle parts, and the rest the economy."""
    package, rng = ogr.Open(US), np.random.default_rng(0)
    parts = {county["fips"]: county["n3363"] or 0 for county in package.GetLayer("manufacturing_2019_wide")}
    counties = list(package.GetLayer("counties"))
    centres = np.array([county.geometry().Centroid().GetPoint_2D() for county in counties])
    odds = np.array([(parts.get(county["fips"], 0), county["est_2019"] or 0) for county in counties], dtype=float).T
    counts = (size // 5, size - size // 5)
    homes = np.concatenate([rng.choice(len(each), n, p=each / each.sum()) for each, n in zip(odds, counts)])
    wkbs, path = points_wkb(centres[homes] + rng.normal(0, 5000, (size, 2))), OUT / f"us{size}.gpkg"
    unplaced = write_layer(OUT / f"sites{size}.gpkg", wkbs, ogr.wkbPoint, sector=np.repeat(["parts", "rest"], counts))
    gdal.VectorTranslate(str(path), str(unplaced), dstSRS="EPSG:5070", reproject=False)
    given = {"INPUT": path, "SECTOR_FIELD": "sector", "SECTORS": "parts", "ROADS": f"{US}|layername=roads"}
    return {**given, "OUTPUT": OUT / "out.csv"}


def roads():
    for algorithm in ("kdensity", "mfunction", "firmclusterindex"):
        through_qgis(
            f"1,000 of 5,000 sites on the US roads, `{algorithm}`, 999 simulations", algorithm, **on_us_roads(5000)
        )


def roads_growth():
    for size in (5000, 50_000):
        label = f"K-density of a fifth of {size:,} sites on the US roads, 19 simulations"
        try:
            require_room(size)
        except InputError as refusal:
            row(label, 0, str(refusal))
        else:
            watched(label, "kdensity", **on_us_roads(size), SIMULATIONS=19)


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


if __name__ == "__main__":
    main(peers, single_m, mississauga, roads, growth, roads_growth)
