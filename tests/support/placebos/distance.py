"""The firm-level index, K-density, M and m on Mississauga's sites of 2019 and Italy's roads, with all defaults."""

import numpy as np
from qgis.core import QgsVectorLayer
from scipy.spatial import cKDTree

from support.placebos.sizes import Row
from support.running import MEMORY, memory_layer, run, table

TESTS = {"firmclusterindex": "Firm-level index", "kdensity": "K-density", "mfunction": "M"}
PAPERS_TESTS = {"ks_p": "Kolmogorov-Smirnov", "mw_p": "Mann-Whitney"}
EFFECT = "half among one site's 300 nearest"


def rows(data):
    city = City(data)
    for algorithm in TESTS:
        yield from drawn(city, algorithm, 30, 2)
        yield from drawn(city, algorithm, 30, 1, weighted=True)
    for algorithm in ("kdensity", "mfunction"):
        yield beside_another(city, algorithm, 2)
    yield large(city)
    yield from density(city)
    yield from single_points(city)
    yield from by_road(data)


class City:
    """The establishments whose jobs are known."""

    crs, sites = "EPSG:26917", "sites"

    def __init__(self, data):
        layer = QgsVectorLayer(f"{data}/mississauga.gpkg|layername=establishments_2018_2019")
        assert layer.setSubsetString("year = 2019 AND emp_mid > 0")
        self.rows = table(layer)
        self._place(layer, self.rows.emp_mid.to_numpy(float))

    def _place(self, layer, jobs):
        self.xy = np.array([list(feature.geometry().centroid().asPoint()) for feature in layer.getFeatures()])
        self.jobs, self._tree = jobs, cKDTree(self.xy)
        self._wkts = np.array([f"Point({x} {y})" for x, y in self.xy], dtype=object)

    def layer(self, sites=slice(None), **columns):
        return memory_layer("Point", columns, self._wkts[sites].tolist(), self.crs)

    def around(self, sites, count):
        return self._tree.query(self.xy[sites], count)[1]

    def labels(self, rng, size, placebos, near, held=()):
        """Sectors n0… at random sites, and p0… with half of theirs among those that ``near`` gives.

        The placebos are drawn first, so that the planted sectors leave no holes in them. The rest have no label.
        """
        labels = np.full(len(self.xy), "", dtype=object)
        labels[list(held)] = "held"

        def take(name, offered, count):
            labels[rng.permutation(offered[labels[offered] == ""])[:count]] = name

        for number in range(placebos):
            take(f"n{number}", np.arange(len(labels)), size)
        for number in range(placebos // 10):
            take(f"p{number}", near(), size // 2)
            take(f"p{number}", np.arange(len(labels)), size - np.sum(labels == f"p{number}"))
        return labels

    def real_jobs(self, rng, labels):
        """Each labelled sector has plants drawn from one real industry of 100 or more."""
        industries = [rows for rows in self.rows.groupby("naics3").indices.values() if len(rows) >= 100]
        jobs = self.jobs.copy()
        for name in sorted(set(labels) - {""}):
            jobs[labels == name] = self.jobs[rng.choice(industries[rng.integers(len(industries))], sum(labels == name))]
        return jobs


class Italy(City):
    """An establishment in each municipality, those on islands too."""

    crs, sites = "EPSG:32632", "municipalities"

    def __init__(self, data):
        layer = QgsVectorLayer(f"{data}/italy.gpkg|layername=municipalities")
        self._place(layer, np.ones(layer.featureCount()))

    def real_jobs(self, rng, labels):
        return self.jobs


def summary(algorithm, layer, labels, **parameters):
    """The placebos' rows, and the planted sectors'."""
    given = {"INPUT": layer, "SECTOR_FIELD": "sector", "SECTORS": ",".join(sorted(set(labels) - {"", "held"}))}
    found = run(algorithm, **given, SUMMARY=MEMORY, **parameters).table("SUMMARY")
    return found[found.sector.str[0] == "n"], found[found.sector.str[0] == "p"]


def _named(labels):
    return np.where(labels == "", "rest", labels)


def _row(test, placebo, effect, runs, field="p_value"):
    null, planted = (np.concatenate([found[field].to_numpy(float) for found in kind]) for kind in zip(*runs))
    return Row(test, placebo, null, effect, planted)


def drawn(city, algorithm, size, seeds, placebos=200, weighted=False, name=None, **parameters):
    runs = []
    for seed in range(seeds):
        rng = np.random.default_rng([1, seed])
        labels = city.labels(rng, size, placebos, lambda rng=rng: city.around(rng.integers(len(city.xy)), 300))
        layer = city.layer(sector=_named(labels), jobs=city.real_jobs(rng, labels))
        weights = {"WEIGHT_FIELD": "jobs"} if weighted else {}
        runs.append(summary(algorithm, layer, labels, SEED=seed, **weights, **parameters))
    placebo = f"{size} random {city.sites}" + ", with a real industry's plant sizes" * weighted
    yield _row((name or TESTS[algorithm]) + ", weighted" * weighted, placebo, EFFECT, runs)
    if algorithm == "firmclusterindex" and not weighted and not name:
        for field, name in PAPERS_TESTS.items():
            yield _row(f"Its paper's {name} test (labelled too small)", placebo, EFFECT, runs, field)


def beside_another(city, algorithm, seeds, placebos=200, **parameters):
    held, runs = np.flatnonzero(city.rows.naics3 == "481"), []
    beside = np.unique(city.around(held, 300))
    for seed in range(seeds):
        labels = city.labels(np.random.default_rng([2, seed]), 30, placebos, lambda: beside, held)
        layer = city.layer(sector=_named(labels))
        runs.append(summary(algorithm, layer, labels, NEIGHBOUR_SECTOR="held", SEED=seed, **parameters))
    return _row(f"{TESTS[algorithm]}, with air transport", "30 random sites", "half near air transport", runs)


def large(city, placebos=200, **parameters):
    """So many large sectors must overlap, so they are a layer of their own, with the city as the benchmark."""
    rng, size, sites, labels = np.random.default_rng(3), 3100, [], []
    for number in range(placebos + placebos // 10):
        odds = np.ones(len(city.xy))
        if number >= placebos:
            odds[city.around(rng.integers(len(odds)), 1000)] = 2
        sites.append(rng.choice(len(odds), size, replace=False, p=odds / odds.sum()))
        labels += [f"{'np'[number >= placebos]}{number}"] * size
    layer = city.layer(np.concatenate(sites), sector=labels)
    runs = [summary("firmclusterindex", layer, labels, BENCHMARK=city.layer(), **parameters)]
    return _row("Firm-level index", f"{size:,} random sites", "one site's 1,000 nearest are twice as likely", runs)


def density(city):
    yield from drawn(city, "mfunction", 30, 1, name="m", FORM=1)
    yield from drawn(city, "mfunction", 30, 1, weighted=True, name="m", FORM=1)


def by_road(data):
    italy = Italy(data)
    for algorithm, name in TESTS.items():
        yield from drawn(italy, algorithm, 30, 2, name=f"{name}, by road", ROADS=f"{data}/italy.gpkg|layername=roads")


def single_points(city, packed_size=50):
    """A test for each point. Part of a planted sector is packed around one site, and those points count."""
    for name, (size, seeds, parameters) in {
        "Local M": (1000, 4, {}),
        "Local M, weighted": (300, 3, {"WEIGHT_FIELD": "jobs"}),
        "Local m": (300, 3, {"FORM": 1}),
    }.items():
        null, planted = [], []
        for seed in range(seeds):
            rng = np.random.default_rng([4, seed])
            labels = city.labels(rng, size, 5, None)
            free = np.flatnonzero(labels == "")
            packed = rng.permutation(np.intersect1d(free, city.around(rng.integers(len(labels)), 300)))[:packed_size]
            labels[[*packed, *rng.permutation(np.setdiff1d(free, packed))[: size - len(packed)]]] = "p"
            is_packed = np.isin(np.arange(len(labels)), packed).astype(int)
            layer = city.layer(sector=_named(labels), jobs=city.real_jobs(rng, labels), packed=is_packed)
            given = {"SECTOR_FIELD": "sector", "SECTORS": ",".join(set(labels) - {""}), "SEED": seed, **parameters}
            points = run("mfunction", INPUT=layer, **given, POINTS=MEMORY).table("POINTS")
            null += [*points.p_value[points.sector != "p"]]
            planted += [*points.p_value[points.packed == 1]]
        yield Row(name, f"each of {size:,} random sites", null, f"{packed_size} among one site's 300 nearest", planted)
