"""Rasters onto the even cells that a model needs, and its results back onto the input's cells."""

from __future__ import annotations

import numpy as np
from osgeo import gdal
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline

from ...algorithms import InputError, Progress
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import parts
from ..framework.log import Log
from .frame import MOST_DISTORTION, Frame, wkt_of
from .grid import Grid, Image, Placement, Source, as_dataset, warped, window

_LEAST_COVER = 0.01


def grid_for(log: Log, frame: Frame, image: Image) -> Grid:
    """The image's own cells if they are equal rectangles to 3% on the ground, else square cells of their area."""
    km, down, across = _on_the_ground(log, frame, image)
    heights, widths = (np.linalg.norm(step, axis=-1) for step in (down, across))
    areas, shape = _areas(down, across), image.values.shape
    cell = float(np.median(heights)), float(np.median(widths))
    if not frame.is_reprojected:
        width, height = np.hypot(*np.reshape(image.transform, (2, 3))[:, 1:]) * frame.km_per_unit
        cell = float(height), float(width)
    errors = heights / cell[0] - 1, widths / cell[1] - 1, (down * across).sum(axis=-1) / (heights * widths)
    are_even = np.abs(errors).max() <= MOST_DISTORTION
    low, high = km.min(axis=(0, 1)), km.max(axis=(0, 1))
    if are_even and not frame.is_reprojected:
        return Grid(frame, low[0], high[1], cell, shape, Source(image.transform))

    has_data = np.isfinite(image.values)
    each_area = np.where(has_data, _at_centres(image, areas), np.nan)
    if are_even:
        log.tell(f"{image.label}: the cells are kept as they are, about {cell[1]:.3g} by {cell[0]:.3g} km each.")
        return Grid(frame, low[0], high[1], cell, shape, Source(image.transform, each_area))

    side = float(np.sqrt(np.median(areas)))
    log.tell(f"{image.label}: the cells differ in shape, so they are resampled to {side:.3g} km. Totals are kept.")
    occupied = np.zeros(np.ceil((high - low) / side).astype(int)[::-1], dtype=bool)
    offsets = high[1] - km[..., 1], km[..., 0] - low[0]
    occupied[tuple((_at_centres(image, offset)[has_data] / side).astype(int) for offset in offsets)] = True
    return Grid(frame, low[0], high[1], (side, side), occupied.shape, Source(image.transform, each_area, occupied))


def densities_on(grid: Grid, values: Floats, progress: Progress, *, totals: bool) -> Floats:
    """Amounts per km² with the input's total, from the totals or densities of the cells that the grid was made for.

    Images with the same NoData are treated alike, so none is smoothed more than another.
    """
    source, area = grid.source, grid.cell[0] * grid.cell[1]
    if source is None or source.areas is None:
        return values / area if totals else values
    amounts = values if totals else values * source.areas
    if source.occupied is None:
        return amounts / area

    own = (source.transform, wkt_of(grid.frame.crs) or grid.frame.plane)
    means, cover = _interpolated(amounts / source.areas, own, grid.placement, grid.shape, progress)
    # A thinly filled cell on a coast would draw a flow, so a cell counts in full or not at all. That changes each
    # island's area a little, which its density makes up for.
    has_data = np.isfinite(means)
    kept = has_data & ((cover >= 0.5) | source.occupied)
    island, means = ndimage.label(has_data)[0], np.nan_to_num(means)
    due, held = (np.bincount(island.ravel(), (means * share).ravel()) for share in (cover, kept))
    densities = np.where(kept, means * np.divide(due, held, out=np.ones(len(due)), where=held > 0)[island], np.nan)
    return _with_total(densities, area, float(np.nansum(amounts)))


def surface_on(log: Log, grid: Grid, image: Image, progress: Progress) -> Floats:
    """A surface such as altitude: averaged if its cells are much finer than the grid's, and else interpolated."""
    own, (transform, wkt) = (image.transform, wkt_of(image.crs) or wkt_of(grid.frame.crs)), grid.placement
    areas = _areas(*_on_the_ground(log, grid.frame, image)[1:])
    if own[1] == wkt and image.values.shape == grid.shape and np.allclose(own[0], transform, rtol=1e-9, atol=0):
        return image.values
    log.tell(f"{image.label}: resampled to cells of {grid.cell[1]:.3g} km.")
    method = "average" if np.median(areas) < grid.cell[0] * grid.cell[1] / 2 else "bilinear"
    return _interpolated(image.values, own, (transform, wkt), grid.shape, progress, method)[0]


def cell_areas(log: Log, frame: Frame, image: Image) -> Floats:
    """Each cell's km²."""
    return _at_centres(image, _areas(*_on_the_ground(log, frame, image)[1:]))


def averaged_onto(
    frame: Frame, image: Image, target: Image, progress: Progress, split: int = 1
) -> tuple[Floats, Floats]:
    """The mean of the image's data in each of the target's cells, or NaN; and the share of the cell that they cover.

    GDAL takes a cell that another CRS turns for an upright box. That errs less if each cell's sides are ``split``.
    """
    wkts = [wkt_of(each.crs) or wkt_of(frame.crs) or frame.plane for each in (image, target)]
    parted = window(target.transform, (0, 0), (1 / split, 1 / split)), wkts[1]
    rows, columns = target.values.shape
    shape = rows * split, columns * split
    means, cover = _interpolated(image.values, (image.transform, wkts[0]), parted, shape, progress, "average")
    sums, cover = (
        each.reshape(rows, split, columns, split).mean(axis=(1, 3)) for each in (np.nan_to_num(means) * cover, cover)
    )
    return np.divide(sums, cover, out=np.full(sums.shape, np.nan), where=cover > _LEAST_COVER), cover


def on_source_cells(grid: Grid, source: Source, bands: Floats, progress: Progress, *, keep_total: bool) -> gdal.Dataset:
    """Results on the cells of the input. With ``keep_total`` they are densities, whose total stays the same."""
    own, area = (source.transform, wkt_of(grid.frame.crs)), grid.cell[0] * grid.cell[1]
    if source.areas is None:
        return as_dataset(bands, *own)
    moved = np.empty((len(bands), *source.areas.shape), bands.dtype)
    for (number, band), share in parts(list(enumerate(bands)), progress):
        if source.occupied is not None:
            values = _interpolated(band, grid.placement, own, source.areas.shape, share)[0]
            values[np.isnan(source.areas)] = np.nan
            total = area * np.nansum(band, dtype=float)
            moved[number] = _with_total(values, source.areas, total) if keep_total else values
        else:
            moved[number] = band * (area / source.areas) if keep_total else band
    return as_dataset(moved, *own)


def _on_the_ground(log: Log, frame: Frame, image: Image) -> tuple[Floats, Floats, Floats]:
    """The image's mesh in kilometres, and at each of its points the steps to the next row and to the next column."""
    rows, columns = image.mesh()
    km = frame.to_km(log, image.label, image.crs, image.mesh_xy()).reshape(len(rows), len(columns), 2)
    if not np.isfinite(km).all():
        raise InputError(f"{image.label}: the raster reaches beyond its CRS. Clip it to the study area.")
    return km, np.gradient(km, rows, axis=0, edge_order=2), np.gradient(km, columns, axis=1, edge_order=2)


def _at_centres(image: Image, on_mesh: Floats) -> Floats:
    rows, columns = (np.arange(size) + 0.5 for size in image.values.shape)
    return RectBivariateSpline(*image.mesh(), on_mesh)(rows, columns)


def _areas(down: Floats, across: Floats) -> Floats:
    return np.abs(down[..., 0] * across[..., 1] - down[..., 1] * across[..., 0])


def _interpolated(
    values: Floats,
    origin: Placement,
    target: Placement,
    shape: tuple[int, ...],
    progress: Progress,
    method: str = "bilinear",
) -> tuple[Floats, Floats]:
    """The mean of the data around each target cell, or NaN; and the share of the cell that the data cover.

    GDAL's own handling of NoData goes by a cell's centre, and so loses small islands and the raster's rim.
    """
    bordered = np.pad([np.nan_to_num(values), np.isfinite(values)], ((0, 0), (1, 1), (1, 1)))
    given = as_dataset(bordered, window(origin[0], (-1, -1)), origin[1], nodata=None)
    empty = as_dataset(np.zeros((2, *shape)), *target, nodata=None)
    sums, cover = warped(given, empty, progress, method).ReadAsArray()
    return np.divide(sums, cover, out=np.full(shape, np.nan), where=cover > _LEAST_COVER), cover


def _with_total(densities: Floats, areas: Floats | float, total: float) -> Floats:
    present = np.nansum(densities * areas)
    return densities * (total / present) if present > 0 else densities
