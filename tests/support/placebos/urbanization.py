"""The urbanization tests on Mississauga's establishments of 2019, with their sites, sizes and three-digit sectors.

All settings are the defaults, unless a row names a bandwidth. Runs for p-values alone skip the intervals.
"""

from functools import partial

import numpy as np
import pandas as pd
from qgis.core import QgsVectorLayer

from support.placebos.sizes import Row
from support.running import memory_layer, run, table

BANDWIDTHS = {"": {}, ", at 0.25 km": {"BANDWIDTH": 0.25}}


class City:
    """``firms`` has a row for each establishment. The other methods make up data from it, or judge such data."""

    def __init__(self, data):
        layer = QgsVectorLayer(f"{data}/mississauga.gpkg|layername=establishments_2018_2019")
        firms = table(layer).assign(site=[feature.geometry().asWkt(1) for feature in layer.getFeatures()])
        firms = firms.query("year == 2019").dropna(subset=["emp_mid"]).reset_index(drop=True)
        self.firms = pd.DataFrame(
            {"id": firms.index, "site": firms.site, "jobs": firms.emp_mid, "sector": firms.naics3}
        )
        felt = self._run("urbanizationindex", self.firms, SIMULATIONS=0, POINTS="TEMPORARY_OUTPUT").table("POINTS")
        self._rank = felt.set_index("id").experienced.sort_index().rank(pct=True).to_numpy()
        self.leavers = self.firms.sector.value_counts().index[10:30]

    def shuffled(self, rng):
        return self.firms.assign(sector=rng.permutation(self.firms.sector))

    def shuffled_by_size(self, rng):
        """Each sector keeps its own mix of sizes."""
        return self.firms.assign(sector=self.firms.groupby("jobs").sector.transform(rng.permutation))

    def with_urban_sectors(self, rng, count=10):
        """New sectors u0, u1 and so on take 100 establishments each from the denser half."""
        firms = self.shuffled(rng)
        chosen = rng.choice(np.flatnonzero(self._rank > 0.5), 100 * count, replace=False)
        firms.loc[chosen, "sector"] = [f"u{number % count}" for number in range(len(chosen))]
        return firms

    def samples(self, rng, leaving=0.0):
        """Two halves of the establishments, of which a share of the second leaves town."""
        is_later = rng.permutation(len(self.firms)) % 2 == 1
        return self.firms[~is_later], self._left(rng, self.firms, leaving)[is_later]

    def panel(self, rng, leaving=0.0, share=0.05):
        """In each period, a share moves to another's site, a share changes its size, and half a share is absent."""

        def churned(firms):
            moves, resizes, is_absent = rng.random((3, len(firms))) < [[share], [share], [share / 2]]
            site = np.where(moves, rng.choice(firms.site, len(firms)), firms.site)
            return firms.assign(site=site, jobs=firms.jobs * rng.lognormal(0, 0.3 * resizes))[~is_absent]

        return churned(self.firms), churned(self._left(rng, self.firms, leaving))

    def with_leavers(self, rng, periods):
        """Two thirds of each of the ``leavers`` move to the sparsest tenth."""
        start, end = periods
        leaves = end.sector.isin(self.leavers) & (rng.random(len(end)) < 2 / 3)
        return start, self._moved_out(rng, end, leaves)

    def _left(self, rng, firms, share):
        """That share of all moves from the denser half to the sparsest tenth."""
        leaves = (self._rank > 0.5) & (rng.random(len(firms)) < 2 * share)
        return self._moved_out(rng, firms, leaves)

    def _moved_out(self, rng, firms, leaves):
        outside = rng.choice(self.firms.site[self._rank < 0.1], len(firms))
        return firms.assign(site=np.where(leaves, outside, firms.site))

    def classes(self, firms, **parameters):
        return self._run("urbanizationindex", firms, **parameters).table().set_index("sector")

    def change(self, periods, **parameters):
        firms = pd.concat([period.assign(year=year) for year, period in enumerate(periods)])
        return self._run("urbanizationchange", firms, PERIOD_FIELD="year", **{"INTERVAL_SIMULATIONS": 0, **parameters})

    def _run(self, algorithm, firms, **parameters):
        layer = memory_layer("Point", dict(firms.drop(columns="site").items()), firms.site.tolist(), "EPSG:26917")
        return run(algorithm, INPUT=layer, WEIGHT_FIELD="jobs", SECTOR_FIELD="sector", **parameters)


def rows(data):
    city = City(data)
    yield from urban_or_rural(city)
    yield from change(city, "separate samples", "the city split in two", city.samples, 300, 0.2)
    yield from change(city, "with ids", "a panel with random churn", city.panel, 200, 0.02, ID_FIELD="id")


def urban_or_rural(city, runs=15):
    rng = np.random.default_rng(1)
    placebos = {"sectors shuffled": city.shuffled, "sectors shuffled within size classes": city.shuffled_by_size}
    for at, given in BANDWIDTHS.items():
        planted = pd.concat([city.classes(city.with_urban_sectors(rng), **given) for _ in range(3)])
        found = planted.p_value[planted.index.str.startswith("u")]
        for placebo, made in placebos.items():
            null = pd.concat([city.classes(made(rng), **given) for _ in range(runs)])
            yield Row(f"Urban or rural{at}", placebo, null.p_value, "100 establishments in the denser half", found)


def change(city, kind, placebo, made, runs, leaving, **given):
    rng, small = np.random.default_rng(2), f"{placebo}; a fifth of it"
    overall, null = placebo_changes(city, rng, made, runs, **given)
    planted = [city.change(made(rng, leaving), **given)["P_VALUE"] for _ in range(20)]
    yield Row(f"Change in urbanization, {kind}", small, overall, f"{leaving:.0%} leave town", planted)

    rng, whole = np.random.default_rng(3), partial(city.change, **given, INTERVAL_SIMULATIONS=199)
    planted, effect = whole(city.with_leavers(rng, made(rng))).table(), "two thirds of the sector leave town"
    planted = planted[planted.sector.isin(city.leavers)]
    yield Row(f"Change in a sector's index, {kind}", small, null.p_value, effect, planted.p_value)
    yield Row(f"Change in its coefficient, {kind}", small, null.p_relative, effect, planted.p_relative)
    null = pd.concat([whole(made(rng)).table() for _ in range(4)])
    yield Row(f"Its IME interval, {kind}", placebo, covers_zero(null, "ime"))
    yield Row(f"Its SMS interval, {kind}", placebo, covers_zero(null, "sms"), effect, covers_zero(planted, "sms"))


def placebo_changes(city, rng, made, runs, **given):
    """The whole index's p-values, and the sectors' rows.

    A run's sectors err together, so it takes many runs. Each has a fifth of the city, in two-digit sectors.
    """
    overall, sectors = [], []
    for _ in range(runs):
        is_kept = rng.random(len(city.firms)) < 0.2
        periods = [period[is_kept[period.id]] for period in made(rng)]
        result = city.change([period.assign(sector=period.sector.str[:2]) for period in periods], **given)
        overall.append(result["P_VALUE"])
        sectors.append(result.table())
    return overall, pd.concat(sectors)


def covers_zero(sectors, part):
    """1 or 0, which counts like a p-value, for the sectors that are large enough to test."""
    tested = sectors.dropna(subset=["p_value"])
    return 1.0 * ((tested[f"{part}_lo"] <= 0) & (tested[f"{part}_hi"] >= 0))
