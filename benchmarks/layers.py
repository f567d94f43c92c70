"""Large generated inputs."""

import numpy as np
from osgeo import gdal, ogr, osr
from scipy.spatial import Voronoi

gdal.UseExceptions()
EPSG, ORIGIN = 3035, np.array([4_000_000, 2_800_000])


def reference():
    system = osr.SpatialReference()
    system.ImportFromEPSG(EPSG)
    return system


def write_layer(path, wkbs, kind, **columns):
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer(path.stem, reference(), kind, ["SPATIAL_INDEX=NO"])
    for name, values in columns.items():
        layer.CreateField(
            ogr.FieldDefn(name, {"f": ogr.OFTReal, "i": ogr.OFTInteger64}.get(values.dtype.kind, ogr.OFTString))
        )
    package.StartTransaction()
    for wkb, *values in zip(wkbs, *(column.tolist() for column in columns.values())):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(wkb))
        for position, value in enumerate(values):
            feature.SetField(position, value)
        layer.CreateFeature(feature)
    package.CommitTransaction()
    return path


def write_points(path, km, **columns):
    from agglomeration.algorithms.geometry.shapes import points_wkb

    return write_layer(path, points_wkb(ORIGIN + 1000 * km), ogr.wkbPoint, **columns)


def write_raster(path, values):
    """Cells of 200 m."""
    raster = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, gdal.GDT_Float32)
    raster.SetGeoTransform((ORIGIN[0] - 100 * len(values), 200, 0, ORIGIN[1] + 100 * len(values), 0, -200))
    raster.SetProjection(reference().ExportToWkt())
    raster.GetRasterBand(1).WriteArray(values)
    return path


def cells(count, rng, width=4.0):
    """About ``count`` irregular regions that are ``width`` km across, and their seeds."""
    from shapely.geometry import Polygon

    side = round(count**0.5) + 4
    grid = np.stack(np.divmod(np.arange(side**2), side), axis=1)
    seeds = width * (grid + rng.uniform(-0.45, 0.45, grid.shape))
    diagram, inner = Voronoi(seeds), np.flatnonzero(((grid > 1) & (grid < side - 2)).all(axis=1))
    corners = ORIGIN + 1000 * diagram.vertices
    return [Polygon(corners[diagram.regions[diagram.point_region[seed]]]).wkb for seed in inner], seeds[inner]


def towns(count, size, rng, number=300):
    """Points in a rectangle of ``size`` km: 80% in towns of Zipf-distributed sizes, and the rest spread evenly."""
    weights = 1 / np.arange(1, number + 1)
    town = rng.choice(number, count, p=weights / weights.sum())
    xy = (rng.uniform(0.05, 0.95, (number, 2)) * size)[town] + rng.normal(size=(count, 2)) * (
        1 + 9 * weights[town, None] ** 0.5
    )
    rural = rng.random(count) < 0.2
    xy[rural] = rng.uniform(0, 1, (rural.sum(), 2)) * size
    return xy
