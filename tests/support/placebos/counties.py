"""Made-up industries on the real US counties, and the toolbox's verdicts on them."""

import numpy as np
from qgis.core import QgsVectorLayer
from scipy.spatial import cKDTree

from support.running import MEMORY, memory_layer, run, table

PLANTED = 10


class Counties:
    def __init__(self, data, roads=True):
        package = f"{data}/us_counties.gpkg|layername="
        layer = QgsVectorLayer(package + "counties")
        rows, shapes = table(layer), [feature.geometry() for feature in layer.getFeatures()]
        self.ids, self.totals = rows.fips.to_numpy(), rows.est_2019.fillna(0).to_numpy(float)
        self.areas = np.array([shape.area() for shape in shapes])
        self.km = np.array([list(shape.centroid().asPoint()) for shape in shapes]) / 1000
        self._tree, self._wkts = cKDTree(self.km), [shape.asWkt(1) for shape in shapes]
        given = {"ROADS": package + "roads"} if roads else {}
        self._links = run("regionnetwork", REGIONS=layer, ID_FIELD="fips", **given).layer()

    def drawn(self, rng, size):
        """An industry that follows the economy."""
        return rng.multinomial(size, self.totals / self.totals.sum())

    def sites(self, rng, where, count=PLANTED):
        """Counties drawn "anywhere" or "by the economy"."""
        odds = self.totals if where == "by the economy" else 1.0 * (self.totals > 0)
        return rng.choice(len(odds), count, replace=False, p=odds / odds.sum())

    def spaced_sites(self, rng, where):
        """Each next site is the farthest from the others among five drawn."""
        sites = list(self.sites(rng, where, 1))
        while len(sites) < PLANTED:
            offered = self.sites(rng, where, 5)
            sites.append(offered[cKDTree(self.km[sites]).query(self.km[offered])[0].argmax()])
        return np.array(sites)

    def around(self, sites):
        """Each site and its two nearest counties."""
        return self._tree.query(self.km[sites], 3)[1]

    def planted(self, rng, sites, size=1000):
        """A drawn industry, with 20 more establishments around each site and three times those expected there."""
        counts = self.drawn(rng, size)
        for cluster in self.around(sites):
            odds = self.totals[cluster]
            counts[cluster] += rng.multinomial(20 + 3 * size * odds.sum() / self.totals.sum(), odds / odds.sum())
        return counts

    def clusters(self, industries, **parameters):
        """The run of ``clusterscheme``, and the parameters with which the other two tests read it."""
        columns = {"fips": self.ids, "total": self.totals, **industries}
        regions = memory_layer("MultiPolygon", columns, self._wkts, "EPSG:5070")
        given = {"REGIONS": regions, "ID_FIELD": "fips", "LINKS": self._links, "AGAINST": 1, "TOTAL_FIELD": "total"}
        parameters = {**given, "COUNT_FIELDS": list(industries), "SUMMARY": MEMORY, "MEMBERS": MEMORY, **parameters}
        found = run("clusterscheme", **parameters)
        return found, {**given, "MEMBERS": found.layer("MEMBERS")}

    def recovery(self, found, sites):
        """The least p-value of the clusters that meet each planted one, and of each industry's that meet none."""
        members, met, false = found.table("MEMBERS"), [], []
        for sector, own in sites.items():
            rows, planted = members[members.sector == sector], self.ids[self.around(own)]
            met += [min(rows.p_value[rows.region_id.isin(cluster)], default=1) for cluster in planted]
            is_true = rows.cluster.isin(rows.cluster[rows.region_id.isin(planted.ravel())])
            false.append(min(rows.p_value[~is_true], default=1))
        return met, false


def rejected(rows):
    """The share of the tests with a p-value of 0.05 or less."""
    return (rows.p_value.dropna() <= 0.05).mean()
