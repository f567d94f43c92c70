"""Many points on one spot, where a geocoder put the addresses that it could not find."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Ints
from .points import Points

_FEWEST, _RIVALS, _SMALL_MALL = 5, 5, 30
_SITE_METRES = (1, 10)
"""Some geocoders scatter a pile a little, so that its points can be told apart."""
_LARGEST_BUILDING = 700
"""A real site holds at most about this many points, times the ratio of sites with 2 to 4 points to those with 1.

In Mississauga's business directory, whose largest mall has 222 establishments, it is under 500.
"""


def warn_of_piles(points: Points, sector: Ints | None = None, sectors: Sequence[str] = ()) -> list[str]:
    """The warning that some points are piled up, if they are. ``sector`` has each one's position among ``sectors``."""
    for metres in _SITE_METRES:
        if warnings := _warn_on_sites(points, metres, sector, sectors):
            return warnings
    return []


def _warn_on_sites(points: Points, metres: int, sector: Ints | None, sectors: Sequence[str]) -> list[str]:
    square = np.round(1000 / metres * points.xy).astype(np.int64)
    site = pd.factorize((square[:, 0] << 32) + square[:, 1])[0]
    sizes, table = np.bincount(site), points.table
    table.log.check_cancelled()
    if sizes.max() < _FEWEST:
        return []
    sector = np.zeros(len(site), dtype=np.intp) if sector is None else sector
    alike = pd.factorize(site * np.int64(sector.max() + 1) + sector)[0]
    own, in_sector = np.bincount(alike)[alike], np.bincount(sector)[sector]
    at_site = sizes[site]
    # Below n² = N / 2, a pile of n among N points is too small to change a result.
    matters = ((own >= _FEWEST) & (2.0 * own**2 >= in_sector)) | (2.0 * at_site**2 >= len(site))
    # A mall has a mix of sectors, and is seldom the only one of its size.
    is_unmixed = (own >= 0.9 * at_site) & (in_sector < len(site))
    is_unrivalled = at_site > 2 * np.sort(np.append(sizes, np.zeros(_RIVALS)))[-1 - _RIVALS]
    least = _too_many_for_a_building(sizes) + _SMALL_MALL * ~(is_unmixed | is_unrivalled)
    is_piled = matters & (at_site >= least)
    is_piled |= is_unmixed & (own >= 10) & (own >= 0.15 * in_sector) & (in_sector <= len(site) / 2)
    if not is_piled.any():
        return []

    rows = np.flatnonzero(is_piled)
    # The worst pile, by a key that does not depend on the order of rows.
    worst = rows[np.lexsort((sector[rows], *square[rows].T, own[rows] / in_sector[rows] * own[rows]))[-1]]
    x, y = points.frame.from_km(points.xy[[worst]])[0]
    digits = 5 if points.frame.crs.isGeographic() else 0
    where = "on one point" if metres == 1 else f"within {metres} m of one point"
    said = table.describe(site == site[worst], f"{where}, at ({x:.{digits}f}, {y:.{digits}f})") + "."
    if len(sectors) > 1:
        said += f" The point holds {own[worst] / in_sector[worst]:.0%} of the sector “{sectors[sector[worst]]}”."
    if others := len(np.unique(site[rows])) - 1:
        said += f" The same is seen at {counted(others, 'other point')}."
    table.log.warn(
        f"{said} Geocoders put addresses that they cannot find on one point, such as a town's centre, and that passes "
        "for a cluster. Unless it is a real building, correct those addresses or filter them out."
    )
    return table.log.warnings[-1:]


def _too_many_for_a_building(sizes: Ints) -> float:
    """A site's size that the layer's small shared sites would not lead one to expect."""
    sharing = np.count_nonzero((sizes > 1) & (sizes < _FEWEST)) / max(np.count_nonzero(sizes == 1), 1)
    return _FEWEST + _LARGEST_BUILDING * sharing
