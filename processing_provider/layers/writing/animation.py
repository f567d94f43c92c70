"""A raster's frames as NetCDF with a time axis, which QGIS opens as a mesh that its temporal controller can play."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsProviderRegistry

from ....algorithms import Progress
from ....algorithms.numerics.arrays import Floats
from ....algorithms.progress import part
from ...framework.declarations import NewFile
from ...framework.outputs import Outputs
from ..grid import Grid
from .raster_writer import in_input_crs, save

if TYPE_CHECKING:
    from ....ui.maps.styles import Style


def write_animation(
    outputs: Outputs, output: NewFile, grid: Grid, frames: Floats, style: Style, progress: Progress
) -> None:
    """Frames are an hour apart, which is the controller's default step."""
    if not outputs.wants(output):
        return
    dataset = in_input_crs(grid, frames.astype(np.float32), part(progress, 0, 0.5), keep_total=True)
    dataset.SetMetadata(
        {
            "NETCDF_DIM_EXTRA": "{time}",
            "NETCDF_DIM_time_DEF": f"{{{len(frames)},6}}",
            "NETCDF_DIM_time_VALUES": f"{{{','.join(map(str, range(len(frames))))}}}",
            "time#units": "hours since 2000-01-01 00:00:00",
            "time#standard_name": "time",
        }
    )
    for frame in range(len(frames)):
        metadata = {"NETCDF_VARNAME": "density", "NETCDF_DIM_time": str(frame), "long_name": "density"}
        dataset.GetRasterBand(frame + 1).SetMetadata(metadata)
    path = outputs.path(output)
    save(outputs, output.label, Path(path), dataset, "netCDF", part(progress, 0.5, 1))
    if "mdal" not in QgsProviderRegistry.instance().providerList():
        outputs.log.warn(
            "This QGIS cannot open mesh layers. To watch the simulation, ask for the raster of all frames."
        )
    else:
        outputs.load(output, path, is_mesh=True)
        outputs.present(output, path, style, None)
