"""The tests of SARD's forces where the end lies on other cells than the start."""

from itertools import count

import numpy as np
from osgeo import gdal, ogr
from scipy import ndimage

import headless
from support.grids import OTHER_CELLS, counted_on, raster, summed
from support.placebos.sizes import Row
from support.running import MEMORY, run

SIDE = 600
"""Of a window, in fine cells. The start's cells are ten of them wide."""


def income(data, rng):
    """Somewhere in Italy's north, and uneven within each municipality too."""
    west, south = rng.uniform(420_000, 640_000), rng.uniform(4_950_000, 5_030_000)
    cells = {"outputBounds": (west, south, west + 100 * SIDE, south + 100 * SIDE), "xRes": 100, "yRes": 100}
    query = "SELECT geom, inc_2014 / area_km2 AS density FROM municipalities"
    given = f"{data}/italy.gpkg"
    density = gdal.Rasterize("", given, format="MEM", SQLStatement=query, attribute="density", **cells).ReadAsArray()
    villages = ndimage.gaussian_filter(rng.normal(size=density.shape), 3)
    return (density + 0.001) * np.exp(villages / villages.std())


def establishments(data, rng):
    """Those of Mississauga on fine cells of 40 m, most of which are empty."""
    package = ogr.Open(f"{data}/mississauga.gpkg")
    xy = np.array([row.GetGeometryRef().GetPoint_2D() for row in package.GetLayerByName("establishments_2022")])
    edges = (middle + rng.uniform(0, 400) + 40 * (np.arange(SIDE + 1) - SIDE / 2) for middle in np.median(xy, axis=0))
    return np.histogram2d(*xy.T, bins=list(edges))[0]


def p_values(data, seed, cells, *, is_planted):
    """Every other case grows evenly, so that resampling is all that there is to find."""
    rng, folder = np.random.default_rng(seed), headless.scratch_folder()
    amounts = (income, establishments)[seed // 2 % 2](data, rng)
    later = ndimage.gaussian_filter(amounts, 10) if is_planted else amounts
    later = later * np.kron(rng.lognormal(0.1, 0.05 * (seed % 2), (SIDE // 15,) * 2), np.ones((15, 15)))
    start = raster(folder / "start.tif", summed(amounts, 10))
    end = counted_on(folder / "end.tif", later, *OTHER_CELLS[cells])
    forces = run("sardestimateraster", START=start, END=end, YEARS=5, FORCES=MEMORY).table("FORCES")
    return forces.set_index("force").p_value


def rows(data, runs=40, planted_runs=20):
    gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")  # QGIS would save statistics after the folders are gone.
    seeds, test, beside = count(), "SARD on a resampled end (says it is cautious)", []
    for cells in OTHER_CELLS:
        null = [p for _ in range(runs) for p in p_values(data, next(seeds), cells, is_planted=False)]
        planted = [p_values(data, next(seeds), cells, is_planted=True) for _ in range(planted_runs)]
        beside += [p for each in planted for p in each.drop("diffusion")]
        yield Row(test, cells, null, "diffusion over one cell", [each["diffusion"] for each in planted])
    yield Row(test, "diffusion planted, for the other forces", beside)
