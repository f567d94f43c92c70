"""True kilometres from any CRS, and the way back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyproj
from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

from ...algorithms import InputError
from ...algorithms.geometry.globe import geocentric
from ...algorithms.numerics.arrays import Floats, Ints, lengths
from ..framework.log import Log
from .projection import LONLAT, describe, transform

MOST_DISTORTION = 0.03
_SAMPLE = 2000
_ELLIPSOID = pyproj.Geod(ellps="WGS84")
_METRES = QgsUnitTypes.DistanceUnit.DistanceMeters


@dataclass(frozen=True)
class Frame:
    """The plane in which a run measures. The main layer fixes it, and the other layers are brought into it."""

    crs: QgsCoordinateReferenceSystem
    """The main layer's CRS."""
    plane: str
    """As WKT: that CRS, or the projection that stands in for it."""
    km_per_unit: float
    is_on_earth: bool = True
    """False if the main layer has no CRS, or a local one. Nothing can then be transformed."""
    is_reprojected: bool = False

    @classmethod
    def unplaced(cls, crs: QgsCoordinateReferenceSystem, km_per_unit: float = 1e-3) -> Frame:
        """Coordinates that are taken as they are."""
        return cls(crs, wkt_of(crs), km_per_unit, is_on_earth=False)

    @classmethod
    def around(
        cls, log: Log, label: str, crs: QgsCoordinateReferenceSystem, xy: Floats, sample: Ints | None = None
    ) -> Frame:
        """The layer's own CRS if that is true to 3% across the data, else an equal-area projection centred on them.

        A caller that has the data's :func:`sample_rows` passes them, which saves a sort.
        """
        if not crs.isValid():
            _refuse_degrees(label, xy)
            log.warn(f"{label}: the layer has no CRS, so its coordinates are taken as metres.")
            return cls.unplaced(crs)
        own = describe(wkt_of(crs))
        if not own.is_on_earth:
            return cls.unplaced(crs, QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), _METRES) / 1000)
        _refuse_mislabelled(label, crs, xy)
        lonlat = transform(own.wkt, LONLAT, xy[sample_rows(xy) if sample is None else sample])
        lonlat = lonlat[np.isfinite(lonlat).all(axis=1) & (np.abs(lonlat[:, 1]) <= 90)]
        if not len(lonlat):
            raise _outside_crs(label, crs, xy)
        (longitude, latitude), lonlat = _middle(lonlat)
        place = f"{abs(latitude):.1f}° {'NS'[latitude < 0]}, {abs(longitude):.1f}° {'EW'[longitude < 0]}"
        if not -62 < latitude < 82 or _is_far_outside(crs, longitude, latitude):
            log.warn(
                f"{label}: in its CRS ({crs.authid() or crs.description()}) the layer lies at {place}. If it should "
                "not, the CRS is wrong, or the two coordinates are swapped."
            )
        reason = "is in degrees"
        if not own.is_geographic:
            distortion = _distortion(own.wkt, own.km_per_unit, lonlat)
            if distortion <= MOST_DISTORTION:
                return cls(crs, wkt_of(crs), own.km_per_unit)
            reason = f"distorts distances by up to {distortion:.0%}"
        plane = describe(f"+proj=laea +lat_0={latitude:.1f} +lon_0={longitude:.1f} +datum=WGS84 +units=m").wkt
        distortion = _distortion(plane, 1e-3, lonlat)
        log.tell(
            f"{label}: the CRS {reason}, so measuring in an equal-area projection centred on "
            f"{place} (distances true to {distortion:.2%})."
        )
        if distortion > MOST_DISTORTION:
            log.warn(f"{label}: the data span so much of the globe that a flat map is off by up to {distortion:.0%}.")
        return cls(crs, plane, 1e-3, is_reprojected=True)

    def to_km(self, log: Log, label: str, crs: QgsCoordinateReferenceSystem, xy: Floats) -> Floats:
        """A layer's coordinates in this frame; not finite where they are impossible in its CRS."""
        if crs.isValid() != self.crs.isValid():
            own, main = ("a", "none") if crs.isValid() else ("no", "one")
            difference = f"{label}: this layer has {own} CRS, but the main layer has {main}"
            if crs.isGeographic() or (not crs.isValid() and not self.crs.isGeographic() and like_degrees(xy)):
                raise InputError(f"{difference}. Give the one without it its CRS, with “Assign projection”.")
            log.warn(f"{difference}, so they are taken to share it.")
            crs = self.crs
        if not self.is_on_earth:
            return xy * self.km_per_unit
        _refuse_mislabelled(label, crs, xy)
        if not self.is_reprojected and crs == self.crs:
            return xy * self.km_per_unit
        moved = transform(wkt_of(crs), self.plane, xy)
        if not np.isfinite(moved).all(axis=1).any():
            raise _outside_crs(label, crs, xy)
        return moved * self.km_per_unit

    def to_lonlat(self, km: Floats) -> Floats:
        if not self.is_on_earth:
            raise InputError("Longitude and latitude are needed here, so assign the layer its CRS.")
        return transform(self.plane, LONLAT, km / self.km_per_unit)

    def for_distances(self, km: Floats) -> Floats:
        """The points as they are, or on the globe if no projection of the user's was true enough."""
        return geocentric(self.to_lonlat(km)) if self.is_reprojected else km

    def from_km(self, km: Floats) -> Floats:
        """Coordinates in the main layer's CRS."""
        xy = km / self.km_per_unit
        return transform(self.plane, wkt_of(self.crs), xy) if self.is_reprojected else xy


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def sample_rows(xy: Floats) -> Ints:
    """The rows of up to 2,000 points from across the data: the same points in any row order."""
    if len(xy) <= _SAMPLE:
        return np.arange(len(xy))
    key = xy[:, 0] + 0.618034 * xy[:, 1]
    # Sorting millions takes seconds, so their coordinates' last bits thin them first.
    if len(xy) > 1_000_000 and len(kept := np.flatnonzero(key.view(np.uint64) % 61 == 0)) > len(xy) / 120:
        order = kept[np.argsort(key[kept])]
    else:
        order = np.argsort(key)
    return order[np.linspace(0, len(order) - 1, _SAMPLE).astype(int)]


def _middle(lonlat: Floats) -> tuple[tuple[float, float], Floats]:
    """The middle of the data on the globe, so across the antimeridian too, and the points that are not strays."""
    longitude, latitude = np.radians(lonlat).T
    unit = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    away = lengths(unit - np.median(unit, axis=0))
    near = away <= 10 * np.quantile(away, 0.75)
    x, y, z = (unit[near].min(axis=0) + unit[near].max(axis=0)) / 2
    return (float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))), lonlat[near]


def _is_far_outside(crs: QgsCoordinateReferenceSystem, longitude: float, latitude: float) -> bool:
    """Whether a place is over 15° from the area that the CRS is made for, which may span the antimeridian."""
    area = crs.bounds()
    if area.isNull() or not area.height() > 0:
        return False
    width = area.xMaximum() - area.xMinimum()
    is_between = (longitude - area.xMinimum() + 15) % 360 <= (width if width > 0 else width + 360) + 30
    return not (is_between and area.yMinimum() - 15 <= latitude <= area.yMaximum() + 15)


def _distortion(plane: str, km_per_unit: float, lonlat: Floats) -> float:
    """The worst error in the length of a 100 m step, in four directions from each point."""
    starts = np.tile(lonlat, (4, 1))
    azimuths = np.repeat([0.0, 45.0, 90.0, 135.0], len(lonlat))
    ends = np.column_stack(_ELLIPSOID.fwd(starts[:, 0], starts[:, 1], azimuths, np.full(len(starts), 100.0))[:2])
    on_plane = np.nan_to_num(transform(LONLAT, plane, np.vstack([starts, ends])), posinf=0, neginf=0)
    return float(np.abs(lengths(on_plane[len(starts) :] - on_plane[: len(starts)]) * km_per_unit / 0.1 - 1).max())


def like_degrees(xy: Floats) -> bool:
    return all((np.abs(rows) <= (180, 90)).all() for rows in (xy[:_SAMPLE], xy))


def _refuse_mislabelled(label: str, crs: QgsCoordinateReferenceSystem, xy: Floats) -> None:
    """No study area is 360 metres wide and at its grid's very origin."""
    if len(xy) and (like_degrees(xy) or like_degrees(xy[:, ::-1])):
        own = describe(wkt_of(crs))
        if own.is_on_earth and not own.is_geographic and own.km_per_unit < 0.01:
            raise InputError(
                f"{label}: the coordinates look like degrees, but the CRS ({crs.authid() or crs.description()}) is "
                "projected. Assign the CRS that they are really in, such as EPSG:4326 for longitude and latitude."
            )


def _refuse_degrees(label: str, xy: Floats) -> None:
    if like_degrees(xy):
        raise InputError(
            f"{label}: the layer has no CRS, and its coordinates look like degrees. Assign its CRS, "
            "such as EPSG:4326 for longitude and latitude."
        )


def _outside_crs(label: str, crs: QgsCoordinateReferenceSystem, xy: Floats) -> InputError:
    remedy = "Assign the CRS that they are really in."
    if crs.isGeographic() and like_degrees(xy[:, ::-1]):
        remedy = "Latitude and longitude seem to be swapped: mend that with “Swap X and Y coordinates”."
    return InputError(
        f"{label}: the coordinates are impossible in the layer's CRS ({crs.authid() or crs.description()}). {remedy}"
    )
