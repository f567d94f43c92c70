"""Industries that belong together in the sample country: families of them by region, and pairs of shops in a town."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Ints, Texts
from ..simulation import MonteCarlo
from .country import Country

FAMILIES = (
    ("spinning", "weaving", "knitting", "clothing", "dyeing"),
    ("foundries", "forging", "toolmaking", "machinery", "engines"),
    ("dairies", "milling", "baking", "brewing", "canning"),
    ("chips", "sensors", "optics", "computers", "robots"),
)
LOCAL_SERVICES = ("printing", "plumbing", "laundries", "haulage")
_HOME_SHARE, _HOME_ODDS = 0.15, 4
_MALLS, _IN_MALLS = 8, {"fashion": 120, "grocers": 20, "hairdressers": 20}
_ON_THE_STREETS = {"doctors": 120, "fashion": 40, "grocers": 280, "hairdressers": 380, "offices": 600, "theatres": 30}
_BESIDE = {"pharmacies": ("doctors", 90), "bars": ("theatres", 120)}


def related_counts(country: Country, seed: int) -> dict[str, Ints]:
    """Each family has its own home regions, of any size. The second town is home to the first, but has no dyeing."""
    rng = MonteCarlo(seed=seed).generator("related industries")
    usual, town = 2 + country.services / 20, country.geography.towns[1]
    counts = {name: rng.poisson(2 * usual) for name in LOCAL_SERVICES}
    for family in FAMILIES:
        is_home = rng.random(len(usual)) < _HOME_SHARE
        is_home[town] = family is FAMILIES[0]
        counts.update({name: rng.poisson(usual * np.where(is_home, _HOME_ODDS, 1)) for name in family})
    counts["dyeing"][town] = 0
    return dict(sorted(counts.items()))


def shops(country: Country, seed: int) -> tuple[Floats, Texts]:
    """The places, in km, and the trades of the capital's shops. All in one mall share a site."""
    rng = MonteCarlo(seed=seed).generator("shops")
    places = {trade: rng.normal(0, 1, (count, 2)) for trade, count in _ON_THE_STREETS.items()}
    for trade, (host, count) in _BESIDE.items():
        places[trade] = rng.choice(places[host], count) + rng.normal(0, 0.02, (count, 2))
    malls = rng.normal(0, 1, (_MALLS, 2))
    for trade, count in _IN_MALLS.items():
        places[trade] = np.vstack([places[trade], rng.choice(malls, count)])
    land = country.geography
    xy = land.centres[land.towns[0]] + np.vstack(list(places.values()))
    return xy.round(5), np.repeat(list(places), [len(each) for each in places.values()])
