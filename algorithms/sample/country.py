"""The sample country's economy, drawn from known rules."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from shapely.geometry import LineString

from ..cluster_schemes import convex_solid, link_regions
from ..geometry.scatter import scatter
from ..numerics.arrays import Floats, Ints, Texts, lengths
from ..progress import Progress, silent
from ..sard import Kernel, SardModel, UnitSpace, forecast_sard
from ..simulation import DEFAULT_SEED
from .geography import Geography, make_geography

YEARS = (2015, 2020)

# Planted clusters: the places that each one spans, in km. Each is the d-convex solid of the regions there.
_PLANTED = {
    "carpets": [[(-78, 32), (-64, 38), (-68, 24)], [(-52, 28), (-42, 22)]],
    "furniture": [
        [(-95, -15), (-82, -22), (-84, -8)],
        [(8, -52), (24, -55), (14, -42)],
        [(72, 40), (84, 28), (68, 26)],
        [(-30, 62), (-42, 74), (-44, 58)],
    ],
    "vehicles": [[(-8, -22), (48, -12), (20, -6)]],
}
# Each sector's establishments in the two years, and its mean jobs per establishment.
_SECTORS = {
    "carpets": (420, 380, 30),
    "farming": (1500, 1300, 4),
    "furniture": (800, 800, 15),
    "mining": (300, 240, 25),
    "retail": (2600, 2700, 8),
    "software": (500, 900, 20),
    "vehicles": (600, 600, 45),
}
_SHARE_IN_CLUSTERS = 0.85
_SERVICES = 30_000
_GROWTH = SardModel(
    "SARD",
    {"phi_1": 0.1, "phi_2": -0.001, "gamma_s": 0.002, "gamma_long": -0.004, "gamma_short": 0.0005, "gamma_d": 1.0},
    {"aggregation": Kernel(0.1, 40, 20), "repulsion": Kernel(0.2, 20)},
    years=YEARS[1] - YEARS[0],
)
_INCOME_NOISE = 0.003


@dataclass(frozen=True, eq=False)
class Country:
    """Coordinates are kilometres from the country's middle.

    Attributes:
        geography: Its regions, towns and roads.
        planted: For each sector with planted clusters, each region's cluster or -1.
        xy, region, year, sector, employment: One entry per establishment.
        income: Each region's total in each year, in millions.
        truth: The parameters that the data were drawn with.
        services: Each region's establishments in the later year of one more industry, which only follows the towns.
            It is most of the economy, and has no entries above.
    """

    geography: Geography
    planted: dict[str, Ints]
    xy: Floats
    region: Ints
    year: Ints
    sector: Texts
    employment: Ints
    income: dict[int, Floats]
    truth: dict[str, float]
    services: Ints = field(default_factory=lambda: np.empty(0, dtype=int))


def sample_country(seed: int = DEFAULT_SEED, progress: Progress = silent) -> Country:
    """Farming is spread evenly, mining is in the hills, retail follows people, and software moves to the capital."""
    rng = np.random.default_rng(seed)
    land = make_geography(rng)
    progress(0.3)
    planted = _plant(land)
    progress(0.6)
    areas = land.regions.areas
    near_town = np.exp(-lengths(land.centres[:, None] - land.centres[land.towns]) / (3 + np.sqrt(land.town_sizes)))
    people = near_town @ land.town_sizes + 0.12 * np.exp(-land.altitude / 600)

    def odds(sector: str, year: int) -> Floats:
        if sector in planted:
            inside = planted[sector] >= 0
            return np.where(
                inside, _SHARE_IN_CLUSTERS / areas[inside].sum(), (1 - _SHARE_IN_CLUSTERS) / areas[~inside].sum()
            )
        software = near_town @ land.town_sizes ** (1 if year == YEARS[0] else 2.5)
        return {"farming": np.ones(len(areas)), "mining": land.altitude**2, "retail": people, "software": software}[
            sector
        ]

    draws = [
        (year, sector, rng.choice(len(areas), sizes[period], p=(weights := areas * odds(sector, year)) / weights.sum()))
        for period, year in enumerate(YEARS)
        for sector, sizes in _SECTORS.items()
    ]
    region = np.concatenate([regions for _, _, regions in draws])
    income, truth = _income(land, people, rng)
    return Country(
        geography=land,
        planted=planted,
        xy=scatter(land.regions, region, seed),
        region=region,
        year=np.concatenate([np.full(len(regions), year) for year, _, regions in draws]),
        sector=np.concatenate([np.full(len(regions), sector) for _, sector, regions in draws]),
        employment=np.concatenate(
            [rng.geometric(1 / _SECTORS[sector][2], len(regions)) for _, sector, regions in draws]
        ),
        income=income,
        truth={"share_in_planted_clusters": _SHARE_IN_CLUSTERS, **truth},
        services=rng.multinomial(_SERVICES, areas * people / (areas * people).sum()),
    )


def _plant(land: Geography) -> dict[str, Ints]:
    network = link_regions(land.regions, [LineString(road) for road in land.roads]).network
    planted = {}
    for sector, clusters in _PLANTED.items():
        planted[sector] = np.full(len(network), -1)
        for number, places in enumerate(clusters):
            seeds = lengths(land.centres[:, None] - np.array(places)).argmin(axis=0)
            planted[sector][convex_solid(network, np.isin(np.arange(len(network)), seeds)).solid] = number
    return planted


def _income(land: Geography, people: Floats, rng: np.random.Generator) -> tuple[dict[int, Floats], dict[str, float]]:
    """One period of the SARD model, plus noise."""
    space, start = (
        UnitSpace(land.regions.centres(), land.regions.areas),
        8 * people * rng.lognormal(0, 0.15, len(people)),
    )
    grown = forecast_sard(
        _GROWTH, space, start, _GROWTH.years, land.altitude, conserve_mass=False, counterfactuals=False
    )
    end = np.maximum(grown.full.density + rng.normal(0, _INCOME_NOISE, len(start)), 0)
    long, short = _GROWTH.kernels.values()
    truth = {
        **_GROWTH.coefficients,
        "beta_a": long.decay,
        "h_a": long.radius,
        "beta_r": short.decay,
        "h_r": short.radius,
    }
    return {year: density * space.areas for year, density in zip(YEARS, (start, end))}, truth
