"""Related industries on the US counties, and colocation quotients in Mississauga, with all defaults."""

import numpy as np
import pandas as pd

from agglomeration.algorithms.regional import relate_industries
from support.patterns import united_states
from support.placebos.distance import City
from support.placebos.regional import MIDWEST, Country
from support.placebos.sizes import Row
from support.running import MEMORY, run

FAMILY, UNITS = 5, ("establishments", "establishments, cells under 3 withheld", "jobs")
EFFECT = "five industries of 2,000, five times as likely in a tenth of the counties"


def rows(data):
    country, midwest, sizes = Country(data), Country(data, MIDWEST), united_states(data).sum().to_numpy(int)
    for unit in UNITS:
        yield pairs(country, sizes, unit)
    placebo = "288 industries drawn from the economy, by the library call"
    yield any_pair(country, sizes, placebo, lambda counts: np.nanmin(relate_industries(counts.T).p_adjusted))
    placebo = "96 of them in four states"
    yield any_pair(midwest, sizes[::3] // 10 + 1, placebo, lambda counts: related(midwest, counts).p_adjusted.min())
    yield from colocation(City(data))


def drawn(country, sizes, rng, unit=UNITS[0], planted=False):
    """Industries that follow the economy, but for a planted family of the first few."""
    odds = np.tile(country.establishments, (len(sizes), 1))
    if planted:
        sizes = np.append([2000] * FAMILY, sizes[FAMILY:])
        odds[:FAMILY, rng.random(odds.shape[1]) < 0.1] *= 5
    counts = rng.multinomial(sizes, odds / odds.sum(axis=1, keepdims=True))
    if unit == UNITS[1]:
        counts[counts < 3] = 0
    if unit == UNITS[2]:
        mean, variance = country.plant_sizes.mean(), country.plant_sizes.var()
        counts = np.ceil(rng.gamma(counts * mean**2 / variance, variance / mean))
    return counts


def related(country, counts):
    fields = {f"i{number:03d}": column for number, column in enumerate(counts)}
    return run("relatedindustries", REGIONS=country.layer(fields), COUNT_FIELDS=list(fields)).table()


def pairs(country, sizes, unit, runs=2):
    rng = np.random.default_rng([1, UNITS.index(unit)])
    null, planted = (
        pd.concat([related(country, drawn(country, sizes, rng, unit, is_planted)) for _ in range(runs)])
        for is_planted in (False, True)
    )
    family = planted.p_value[planted.neighbour < f"i{FAMILY:03d}"]
    return Row("Proximity of a pair", f"288 industries drawn from the economy: {unit}", null.p_value, EFFECT, family)


def any_pair(country, sizes, placebo, least, runs=200):
    """No group and no opportunity is named unless some pair is significant once adjusted."""
    rng = np.random.default_rng(2)
    null, planted = (
        [least(drawn(country, sizes, rng, planted=is_planted)) for _ in range(count)]
        for is_planted, count in ((False, runs), (True, runs // 10))
    )
    return Row("Any related pair, and so any group or opportunity", placebo, null, EFFECT, planted)


def guests(city, labels, rng, **parameters):
    """The adjusted p-value of 100 more establishments, half of them at the sites of 100 hosts, towards those."""
    hosts = rng.choice(len(labels), 100, replace=False)
    sites = np.concatenate([np.arange(len(labels)), hosts[:50], rng.choice(len(labels), 50)])
    labels = np.append(np.where(np.isin(np.arange(len(labels)), hosts), "hosts", labels), ["guests"] * 100)
    found = run("colocationquotient", INPUT=city.layer(sites, sector=labels), SECTORS="guests", **parameters).table()
    return found.p_adjusted[found.neighbour == "hosts"].tolist()


def colocation(city, runs=5):
    pairs, points, planted, spots = [], [], [], []
    for seed in range(runs):
        rng, given = np.random.default_rng([3, seed]), {"SECTOR_FIELD": "sector", "SEED": seed}
        labels = rng.permutation(city.rows.naics2.to_numpy(object))
        null = run("colocationquotient", INPUT=city.layer(sector=labels), POINTS=MEMORY, **given)
        pairs += null.table().p_value.tolist()
        points += null.table("POINTS").p_value.tolist()
        planted += [p for _ in range(4) for p in guests(city, labels, rng, **given)]
        spots += spot(city, rng, **given)
    placebo = "the real two-digit sectors, shuffled"
    yield Row("Colocation quotient", placebo, pairs, "half of 100 at another sector's sites, once adjusted", planted)
    yield Row(
        "Local colocation (says it is cautious)", placebo, points, "30 of one site's 50 nearest, once adjusted", spots
    )


def spot(city, rng, **parameters):
    """The adjusted p-values of 30 establishments among one site's 50 nearest, in a sector of 300."""
    labels, inside = np.full(len(city.xy), "rest"), rng.permutation(city.around(rng.integers(len(city.xy)), 50))[:30]
    labels[np.append(inside, rng.choice(len(labels), 270))] = "spot"
    layer = city.layer(sector=labels, inside=np.isin(np.arange(len(labels)), inside).astype(int))
    found = run("colocationquotient", INPUT=layer, SECTORS="spot", POINTS=MEMORY, **parameters).table("POINTS")
    return found.p_adjusted[found.inside == 1].tolist()
