"""The tests on data by region, on the US counties and with all defaults."""

from functools import partial

import numpy as np
from qgis.core import QgsVectorLayer
from scipy.spatial import cKDTree

from support.placebos.sizes import Row
from support.running import MEMORY, memory_layer, run, table

MIDWEST = ("18", "21", "26", "39")
NEIGHBOUR_TESTS = (
    "Moran's I, first band",
    "Geary's C, first band (no verdict rests on it)",
    "Spatial Gini, `p_value` (no verdict rests on it)",
    "Spatial Gini, `p_robust`",
)


def rows(data):
    country, midwest = Country(data), Country(data, MIDWEST)
    for size, share in ((10, 0.4), (50, 0.15), (2000, 0.02), (20000, 0.005)):
        yield dartboard(country, size, share)
    yield false_discoveries(midwest)
    yield from dartboard_of_jobs(country)
    yield from quotients(country)
    yield from strengths(country)
    yield from hot_spots(country, "jobs per km², shuffled", shuffled_spots)
    for size in (300, 2000, 50000):
        yield from hot_spots(country, f"{size:,} establishments drawn from the economy", partial(drawn_spots, size))
    yield from hot_spots(country, "the jobs of 2,000 drawn plants (warns)", spots_of_jobs)
    yield from hot_spots(country, "2,000 drawn, and counts under 3 withheld (warns)", withheld_spots)
    yield from neighbours(midwest, "jobs per km² in four states, shuffled", shuffled)
    yield from neighbours(Country(data, ("35", "48")), "a drawn industry's share, in Texas and New Mexico", rates)


class Country:
    """The counties that have establishments and jobs in 2019, or those of some states."""

    def __init__(self, data, states=None):
        layer = QgsVectorLayer(f"{data}/us_counties.gpkg|layername=counties")
        chosen = f" AND substr(fips, 1, 2) IN {states}" if states else ""
        assert layer.setSubsetString(f"est_2019 > 0 AND emp_2019 > 0{chosen}")
        found, shapes = table(layer), [feature.geometry() for feature in layer.getFeatures()]
        self.establishments, self.jobs = found.est_2019.to_numpy(float), found.emp_2019.to_numpy(float)
        self.density = self.jobs / found.area_km2.to_numpy(float)
        self._wkts = [shape.asWkt(1) for shape in shapes]
        centres = [list(shape.centroid().asPoint()) for shape in shapes]
        self._nearest = cKDTree(centres).query(centres, 7)[1][:, 1:]
        directory = table(f"{data}/mississauga.gpkg|layername=establishments_2018_2019")
        self.plant_sizes = directory.query("year == 2019 and naics2 == '31-33'").emp_mid.dropna().to_numpy(float)

    def layer(self, columns):
        return memory_layer("MultiPolygon", columns, self._wkts, "EPSG:5070")

    def noise(self, rng, shared):
        """Normal values, each with so much of its six neighbours' mean."""
        own = rng.normal(size=len(self.jobs))
        return own + shared * own[self._nearest].mean(axis=1)

    def around(self, county):
        """It and its six nearest."""
        return np.append(county, self._nearest[county])

    def run(self, algorithm, industries, totals, **parameters):
        """A county's total is raised where chance gave it more of an industry than it has in all."""
        named = {f"i{number}": counts for number, counts in enumerate(industries)}
        regions = self.layer({"total": np.max([totals, *industries], axis=0), **named})
        return run(algorithm, REGIONS=regions, COUNT_FIELDS=list(named), TOTAL_FIELD="total", **parameters)


def industry(rng, totals, sizes, share=0.0):
    """The sum in each county of plants that follow the totals, but for a share that all go to the first one's."""
    counties = rng.choice(len(totals), len(sizes), p=totals / totals.sum())
    counties[: round(share * len(sizes))] = counties[0]
    return np.bincount(counties, sizes, len(totals))


def dartboard(country, size, share, seeds=3):
    """Industries of one size share their throws, so there are several runs."""
    rng, totals, p = np.random.default_rng([1, size]), country.establishments, []
    for seed in range(seeds):
        industries = [industry(rng, totals, np.ones(size), own) for own in [0] * 200 + [share] * 20]
        p.append(country.run("concentrationindices", industries, totals, SEED=seed).table().p_value)
    null, planted = (part.ravel() for part in np.hsplit(np.array(p), [200]))
    placebo = f"{size:,} establishments drawn from the economy"
    return Row("Ellison and Glaeser", placebo, null, f"{100 * share:g}% in one county", planted)


def false_discoveries(country, placebos=200):
    rng, totals = np.random.default_rng(2), country.establishments

    def adjusted(share, seed):
        industries = [industry(rng, totals, np.ones(size)) for size in rng.integers(5, 50, 19)]
        industries.append(industry(rng, totals, np.ones(50), share))
        return country.run("concentrationindices", industries, totals, SEED=seed).table().p_adjusted

    null = [adjusted(0, seed).min() for seed in range(placebos)]
    planted = [adjusted(0.3, seed).iloc[-1] for seed in range(placebos // 10)]
    placebo = "20 small industries drawn in four states"
    return Row("Ellison and Glaeser, any `p_adjusted`", placebo, null, "one has 30% in one county", planted)


def dartboard_of_jobs(country, placebos=400):
    rng = np.random.default_rng(3)
    plants = [rng.choice(country.plant_sizes, 500) for _ in range(placebos + 40)]
    industries = [industry(rng, country.jobs, own, 0.2 * (at >= placebos)) for at, own in enumerate(plants)]
    sizes = {"sector": np.repeat([f"i{at}" for at in range(len(plants))], 500), "jobs": np.concatenate(plants)}
    given = {"PLANTS": memory_layer("None", sizes), "PLANT_SECTOR_FIELD": "sector", "PLANT_SIZE_FIELD": "jobs"}
    for test, parameters in (("with `PLANTS`", given), ("without `PLANTS` (warns)", {})):
        found = country.run("concentrationindices", industries, country.jobs, **parameters)
        assert ("Do not trust" in found.warnings) == (not parameters)
        p, effect = found.table().p_value, "20% in one county"
        yield Row(f"Ellison and Glaeser, jobs {test}", "500 plants of real sizes", p[:placebos], effect, p[placebos:])


def quotients(country, placebos=200):
    rng = np.random.default_rng(4)
    for kind, size in ((" (says it is cautious)", 2000), ("", 50000), (", of jobs (warns)", 2000)):
        are_jobs, count = "jobs" in kind, placebos + 40
        totals = country.jobs if are_jobs else country.establishments
        industries = [
            industry(rng, totals, rng.choice(country.plant_sizes, size) if are_jobs else np.ones(size))
            for _ in range(count)
        ]
        chosen = rng.choice(len(totals), 40, p=totals / totals.sum())
        for counts, county in zip(industries[placebos:], chosen):
            counts[county] += np.rint(counts.sum() * (5 / size + totals[county] / totals.sum()))
        found = country.run("locationquotient", industries, totals)
        assert ("Do not trust" in found.warnings) == are_jobs
        assert "cautious" in found.infos or "cautious" not in kind
        fields = found.table()
        p, q = (fields[[f"{letter}_i{at}" for at in range(count)]].to_numpy(float).T for letter in "pq")
        placebo, effect = f"{size:,} establishments drawn from the economy", "a county has twice its share, and 5 more"
        planted = placebos + np.arange(40), chosen
        yield Row(f"Location quotient{kind}", placebo, p[:placebos].ravel(), effect, p[planted])
        yield Row(f"Location quotient, any `q_`{kind}", placebo, q[:placebos].min(axis=1), effect, q[planted])


def shuffled(country, rng, shared):
    return np.sort(country.density)[np.argsort(np.argsort(country.noise(rng, shared)))]


def rates(country, rng, shared):
    """Each establishment is in the industry with a chance of a tenth, which an effect varies by area."""
    chance = 0.1 * np.exp(0.2 * shared * country.noise(rng, 10 * shared))
    return rng.binomial(country.establishments.astype(int), chance) / country.establishments


def neighbours(country, placebo, values, placebos=200, **parameters):
    rng, p_values = np.random.default_rng(5), []
    for seed, shared in enumerate([0] * placebos + [0.5] * (placebos // 10)):
        given = {"INPUT": country.layer({"value": values(country, rng, shared)}), "VALUE_FIELD": "value", "SEED": seed}
        band, gini = (
            run(algorithm, **given, **parameters).table().iloc[0] for algorithm in ("correlogram", "spatialgini")
        )
        p_values.append((band.moran_p, band.geary_p, gini.p_value, gini.p_robust))
    for test, p in zip(NEIGHBOUR_TESTS, np.transpose(p_values)):
        yield Row(test, placebo, p[:placebos], "neighbours share a shock", p[placebos:])


def shuffled_spots(country, rng, spot):
    values = rng.permutation(country.density)
    values[spot] = rng.choice(np.sort(values)[-len(values) // 200 :], len(spot))
    return {"value": values}


def drawn_spots(size, country, rng, spot):
    bases = country.establishments
    counts = industry(rng, bases, np.ones(size))
    counts[spot] += rng.poisson(2 + 4 * size * bases[spot] / bases.sum())
    return {"value": counts, "base": bases}


def withheld_spots(country, rng, spot):
    columns = drawn_spots(2000, country, rng, spot)
    return {**columns, "value": np.where(columns["value"] < 3, 0, columns["value"])}


def spots_of_jobs(country, rng, spot):
    plants = drawn_spots(2000, country, rng, spot)["value"].astype(int)
    jobs = rng.choice(country.plant_sizes, plants.sum()).round()
    return {"value": np.bincount(np.repeat(np.arange(len(plants)), plants), jobs, len(plants)), "base": country.jobs}


def hot_spots(country, placebo, columns_of, placebos=100, **parameters):
    """A spot of seven counties is planted around one drawn at random, and found if that one passes."""
    rng, null, planted = np.random.default_rng(6), [], []
    for seed in range(placebos + placebos // 5):
        spot = country.around(rng.integers(len(country.jobs)))[: 7 * (seed >= placebos)]
        columns = columns_of(country, rng, spot)
        fields = {f"{name.upper()}_FIELD": name for name in columns}
        found = run("hotspots", INPUT=country.layer(columns), **fields, SEED=seed, **parameters).table()
        tests = found[["p_value", "p_adjusted"]].to_numpy(float)
        if len(spot):
            planted.append(tests[spot[0]])
        else:
            null.append(tests)
    (p, adjusted), (power, adjusted_power) = np.moveaxis(null, 2, 0), np.transpose(planted)
    effect = "seven counties have five times their share, and 2 more" if "base" in columns else "seven of the top 0.5%"
    yield Row("Hot spots", placebo, p.ravel(), effect, power)
    yield Row("Hot spots, any `p_adjusted`", placebo, np.nanmin(adjusted, axis=1), effect, adjusted_power)


def strengths(country, sectors=200):
    """Sectors of 50 to 50,000 establishments. A tenth have twice their share and 10 more in one county."""
    rng, totals = np.random.default_rng(7), country.establishments
    sizes = np.geomspace(50, 50_000, sectors + sectors // 10).astype(int)
    counts = np.array([industry(rng, totals, np.ones(size)) for size in rng.permutation(sizes)])
    homes = rng.choice(len(totals), sectors // 10, p=totals / totals.sum())
    for own, county in zip(counts[sectors:], homes):
        own[county] += np.rint(10 + own.sum() * totals[county] / totals.sum())
    regions = country.layer({"id": np.arange(len(totals))})
    for kind, least in (("", 1), (", and counts under 3 withheld (warns)", 3)):
        sector, county = cells = np.nonzero(counts >= least)
        rows = memory_layer("None", {"id": county, "sector": sector, "n": counts[cells]})
        fields = {"ID_FIELD": "id", "REGION_FIELD": "id", "SECTOR_FIELD": "sector", "WEIGHT_FIELD": "n"}
        found = run("regionalprofile", REGIONS=regions, INPUT=rows, **fields, PROFILE=MEMORY)
        assert ("withheld" in found.warnings) == bool(kind)
        strong, p = found.table("PROFILE").query("strong == 1"), np.ones(counts.shape)
        p[strong.sector.astype(int), strong.region_id.astype(int)] = 0
        placebo, effect = f"sectors drawn from the economy{kind}", "a county has twice its share, and 10 more"
        planted = p[sectors + np.arange(len(homes)), homes]
        yield Row("Regional profile, any `strong`", placebo, p[:sectors].min(axis=1), effect, planted)
