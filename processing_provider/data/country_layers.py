"""The sample country as layers."""

from __future__ import annotations

import numpy as np

from ...algorithms.geometry.mosaic import Mosaic
from ...algorithms.geometry.shapes import line_wkb, points_wkb
from ...algorithms.numerics.arrays import Floats, Ints, Texts
from ...algorithms.sample import Country
from ...algorithms.sample.companions import related_counts, shops
from ...algorithms.sample.country import YEARS
from ...algorithms.sample.geography import SPEEDS
from ...ui.maps import styles
from ..framework.declarations import LINES, POINTS, POLYGONS
from ..layers.writing.columns import stacked
from ..layers.writing.package import NewLayer

SAMPLE_CRS = "EPSG:32626"
_TOWNS = ("Highmouth", "Westhaven", "Midford", "Northcape", "Southpoint", "Fellside", "Bridgeholm", "Crossways")
_BEGINNINGS = (
    "Alder Ash Barley Beck Birch Black Brook Clay Cold Crane Deep Elm Fern Fox Glen Hart Hazel Heath Kings Lark Long "
    "Marsh Mill Oak Raven Red Stone Thorn Willow Wolf"
)
_ENDINGS = (
    "bourne bury by combe cote croft dale den field gate ham hurst ley mead moor ridge stead stow ton well wick worth"
)


def _metres(km: Floats) -> Floats:
    """A place in the open Atlantic, so that no one takes the country for a real one."""
    return 1000 * km + (500_000, 5_000_000)


def _names(size: int, towns: Ints) -> Texts:
    made_up = [beginning + ending for beginning in _BEGINNINGS.split() for ending in _ENDINGS.split()]
    names = np.resize(np.random.default_rng(0).permutation(made_up).astype(object), size)
    names[towns] = _TOWNS
    return names


def sample_layers(country: Country, seed: int) -> dict[str, NewLayer]:
    land = country.geography
    size = len(land.regions)
    drawn = Mosaic(land.regions.shapes.moved(_metres(land.regions.shapes.xy)))
    ids = np.array([f"{region + 1:04d}" for region in range(size)])
    sectors = np.unique(country.sector).tolist()
    latest = country.year == YEARS[-1]
    regions = {
        "region_id": ids,
        "area_km2": land.regions.areas,
        "altitude": land.altitude,
        **{f"income_{year}": income for year, income in country.income.items()},
        **{name: np.bincount(country.region[latest & (country.sector == name)], minlength=size) for name in sectors},
        "services": country.services,
        "all_sectors": np.bincount(country.region[latest], minlength=size) + country.services,
        "name": _names(size, land.towns),
    }
    establishments = {
        "year": country.year,
        "sector": country.sector,
        "employment": country.employment,
        "region_id": ids[country.region],
    }
    roads = {"class": np.array(land.road_classes), "speed": np.array([SPEEDS[kind] for kind in land.road_classes])}
    planted = {
        sector: {"region_id": ids[cluster >= 0], "cluster": cluster[cluster >= 0] + 1}
        for sector, cluster in country.planted.items()
    }
    outlines, (shop_xy, trades) = [drawn.shapes.polygon_wkb(i) for i in range(size)], shops(country, seed)
    industries = {"region_id": ids, "name": regions["name"], **related_counts(country, seed)}
    return {
        "regions": NewLayer(regions, POLYGONS, outlines, styles.relief("altitude")),
        "roads": NewLayer(
            roads,
            LINES,
            [line_wkb(_metres(road)) for road in land.roads],
            styles.categories("class", styles.ROAD_CLASSES),
        ),
        "establishments": NewLayer(
            establishments, POINTS, points_wkb(_metres(country.xy)), styles.dots("sector", sectors)
        ),
        "towns": NewLayer(
            {"name": np.array(_TOWNS), "size": land.town_sizes},
            POINTS,
            points_wkb(_metres(land.centres[land.towns])),
            styles.places("name"),
        ),
        "study_area": NewLayer({"name": np.array(["Sample country"])}, POLYGONS, [drawn.land.wkb], styles.coast()),
        "planted_clusters": NewLayer(stacked(planted)),
        "truth": NewLayer(
            {"parameter": np.array(list(country.truth)), "value": np.array(list(country.truth.values()))}
        ),
        "industries": NewLayer(industries, POLYGONS, outlines),
        "shops": NewLayer({"sector": trades}, POINTS, points_wkb(_metres(shop_xy))),
    }
