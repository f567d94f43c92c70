"""One band of a raster layer, on its own cells."""

from __future__ import annotations

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ....algorithms import InputError, Progress, memory
from ....algorithms.numerics.arrays import Floats
from ...framework.staging.driver_errors import driver_errors
from ..grid import Image

_STRIP = 512


def read_raster(label: str, layer: QgsRasterLayer, progress: Progress, *, bytes_per_cell: int) -> Image:
    """The first band, with NaN for NoData and with its northern row first."""
    if layer.providerType() != "gdal":
        raise InputError(f"{label}: only raster files can be read. Export the layer to a GeoTIFF first.")
    try:
        with driver_errors():
            source = gdal.Open(layer.source())
            if source is None:
                raise OSError("it cannot be opened")
            if not source.RasterCount:
                raise InputError(f"{label}: the file holds several rasters. Add one to the project, and choose that.")
            rows, columns = source.RasterYSize, source.RasterXSize
            memory.require(
                bytes_per_cell * rows * columns,
                f"{label}: {rows:,} × {columns:,} cells",
                f"Clip or resample it to about {int((memory.available() / bytes_per_cell) ** 0.5):,} cells a side.",
            )
            band = source.GetRasterBand(1)
            values = _stored_values(band, progress)
    except OSError as error:
        raise InputError(f"{label}: the file is damaged ({error}). Download or export it again.") from None
    for hidden in layer.dataProvider().userNoDataValues(1):
        values[(values >= hidden.min()) & (values <= hidden.max())] = np.nan
    values = values * (band.GetScale() or 1) + (band.GetOffset() or 0)
    return Image(label, values, source.GetGeoTransform(), layer.crs()).north_up()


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
