"""The firm-level index, K-density and M on Mississauga's establishments of 2019, with all defaults."""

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


class City:
    """The establishments whose jobs are known."""

    def __init__(self, data):
        layer = QgsVectorLayer(f"{data}/mississauga.gpkg|layername=establishments_2018_2019")
        assert layer.setSubsetString("year = 2019 AND emp_mid > 0")
        self.rows = table(layer)
        self.xy = np.array([list(feature.geometry().asPoint()) for feature in layer.getFeatures()])
        self.jobs, self._tree = self.rows.emp_mid.to_numpy(float), cKDTree(self.xy)
        self._wkts = np.array([f"Point({x} {y})" for x, y in self.xy], dtype=object)

    def layer(self, sites=slice(None), **columns):
        return memory_layer("Point", columns, self._wkts[sites].tolist(), "EPSG:26917")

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


def drawn(city, algorithm, size, seeds, placebos=200, weighted=False, **parameters):
    runs = []
    for seed in range(seeds):
        rng = np.random.default_rng([1, seed])
        labels = city.labels(rng, size, placebos, lambda rng=rng: city.around(rng.integers(len(city.xy)), 300))
        layer = city.layer(sector=_named(labels), jobs=city.real_jobs(rng, labels))
        weights = {"WEIGHT_FIELD": "jobs"} if weighted else {}
        runs.append(summary(algorithm, layer, labels, SEED=seed, **weights, **parameters))
    placebo = f"{size} random sites" + ", with a real industry's plant sizes" * weighted
    yield _row(TESTS[algorithm] + ", weighted" * weighted, placebo, EFFECT, runs)
    if algorithm == "firmclusterindex" and not weighted:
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
