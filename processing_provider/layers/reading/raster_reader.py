"""One band of a raster layer, on its own cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ....algorithms import InputError, Progress, memory
from ....algorithms.errors import counted, examples
from ....algorithms.numerics.arrays import Floats
from ....ui.crs import usable_crs
from ...framework.declarations import Band
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...framework.staging.driver_errors import driver_errors, driver_option
from ..grid import Image
from ..missing_codes import CODE_ADVICE, in_words, missing_codes
from .damage import require_all_cells

_STRIP = 512


class RasterInput(NamedTuple):
    """A raster that the user gave, and their choice of its band."""

    label: str
    layer: QgsRasterLayer
    band: int | None
    band_label: str
    """The label of the parameter that chooses the band."""

    @classmethod
    def of(cls, inputs: Inputs, band: Band) -> RasterInput:
        return cls(band.raster.label, band.raster.layer(inputs), band.number(inputs), band.label)


def read_raster(log: Log, given: RasterInput, progress: Progress, *, bytes_per_cell: int) -> Image:
    """The chosen band or else the first, with NaN for NoData and with its northern row first."""
    label, layer = given.label, given.layer
    if layer.providerType() != "gdal":
        raise InputError(f"{label}: only raster files can be read. Export the layer to a GeoTIFF first.")
    try:
        with driver_errors(), driver_option("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"):
            source = gdal.Open(layer.source())
            if source is None:
                raise OSError("it cannot be opened")
            if not source.RasterCount:
                raise InputError(f"{label}: the file holds several rasters. Add one to the project, and choose that.")
            require_all_cells(label, source)
            rows, columns = source.RasterYSize, source.RasterXSize
            memory.require(
                bytes_per_cell * rows * columns,
                f"{label}: {rows:,} × {columns:,} cells",
                f"Clip or resample it to about {int((memory.available() / bytes_per_cell) ** 0.5):,} cells a side.",
            )
            number, title = _chosen_band(log, given, source)
            band = source.GetRasterBand(number)
            values = _stored_values(band, progress)
    except OSError as error:
        raise InputError(f"{label}: the file is damaged ({error}). Download or export it again.") from None
    for hidden in layer.dataProvider().userNoDataValues(number):
        values[(values >= hidden.min()) & (values <= hidden.max())] = np.nan
    if codes := missing_codes(values):
        is_code = np.isin(values, codes)
        values[is_code] = np.nan
        cells = counted(int(is_code.sum()), "cell")
        log.warn(f"{label}: {cells} with the value {in_words(codes)}: read as NoData. {CODE_ADVICE}.")
    values = values * (band.GetScale() or 1) + (band.GetOffset() or 0)
    name = f"{layer.name()} {title}".strip()
    return Image(label, values, source.GetGeoTransform(), usable_crs(layer), name).north_up()


def _chosen_band(log: Log, given: RasterInput, source: gdal.Dataset) -> tuple[int, str]:
    """The band's number, and its title if there are others to tell it from. A band of transparency holds no data."""
    bands = {number: source.GetRasterBand(number) for number in range(1, source.RasterCount + 1)}
    titles = {number: band.GetDescription() for number, band in bands.items()}
    listed = examples((f"{number} “{title}”" if title else number for number, title in titles.items()), 12)
    number = 1 if given.band is None else given.band
    if number not in bands:
        raise InputError(
            f"{given.label}: there is no band {number}. The raster has {counted(len(bands), 'band')} ({listed}), so "
            f"change “{given.band_label}”."
        )
    if sum(band.GetColorInterpretation() != gdal.GCI_AlphaBand for band in bands.values()) < 2:
        return number, ""
    if given.band is None:
        log.warn(
            f"{given.label}: the raster has {len(bands)} bands ({listed}), and band 1 was read. To read another, set "
            f"“{given.band_label}” under the advanced parameters."
        )
    return number, titles[number]


def _stored_values(band: gdal.Band, progress: Progress) -> Floats:
    values = np.empty((band.YSize, band.XSize))
    for top in range(0, band.YSize, _STRIP):
        progress(top / band.YSize)
        window = (0, top, band.XSize, min(_STRIP, band.YSize - top))
        strip, mask = band.ReadAsArray(*window), band.GetMaskBand().ReadAsArray(*window)
        if strip is None or mask is None:
            raise OSError("some cells cannot be read")
        values[top : top + _STRIP] = np.where((mask > 0) & np.isfinite(strip), strip, np.nan)
    return values
