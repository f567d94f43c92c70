"""Every call into pyproj's CRS code, each made on one thread that Python owns. A CRS is its definition as text.

pyproj 3.7 frees a thread's PROJ context with the thread's Python state, yet keeps the pointer. Qt's pool runs task
after task on one thread with a new Python state each time, so the second task to use pyproj there crashes QGIS.
"""

from __future__ import annotations

import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyproj

from ...algorithms.numerics.arrays import Floats

LONLAT = "EPSG:4326"
_THREAD = ThreadPoolExecutor(1, "agglomeration-proj")


class Description(NamedTuple):
    wkt: str
    is_on_earth: bool
    is_geographic: bool
    km_per_unit: float


def describe(definition: str) -> Description:
    def read() -> Description:
        crs = pyproj.CRS(definition)
        km_per_unit = crs.axis_info[0].unit_conversion_factor / 1000
        return Description(crs.to_wkt(), crs.geodetic_crs is not None, crs.is_geographic, km_per_unit)

    return _THREAD.submit(read).result()


def transform(source: str, target: str, xy: Floats) -> Floats:
    def project() -> Floats:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        with warnings.catch_warnings():
            # pyproj tries an array of one point as a scalar first, which numpy 1.25 warns of.
            warnings.simplefilter("ignore", DeprecationWarning)
            return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))

    def project_even_offline() -> Floats:
        """Where PROJ may download the grids of a datum and cannot, it gives no coordinates at all."""
        moved = project()
        if np.isfinite(moved).all() or not pyproj.network.is_network_enabled():
            return moved
        pyproj.network.set_network_enabled(False)
        offline = project()
        # If that helped it stays so, or each later call would wait for the network again.
        pyproj.network.set_network_enabled(bool(np.isfinite(offline).sum() <= np.isfinite(moved).sum()))
        return np.where(np.isfinite(moved), moved, offline)

    return _THREAD.submit(project_even_offline).result()
