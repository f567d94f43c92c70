"""The tests of the four forces on Italy's municipalities, from their real incomes of 2014.

Each run is the call that the toolbox makes with its defaults, but the layer is read and its borders are measured once.
"""

from dataclasses import replace
from functools import cache, cached_property
from itertools import count
from multiprocessing import get_context

import numpy as np
import pandas as pd
from osgeo import ogr

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.geometry.contiguity import default_tolerance, queen_pairs
from agglomeration.algorithms.geometry.mosaic import Mosaic
from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.sard import Kernel, SardModel, estimate_forces, forecast_sard
from agglomeration.algorithms.sard.forecast.inequality import gini_changes
from agglomeration.algorithms.sard.model import TERM_OF
from agglomeration.algorithms.sard.solver.volumes import RegionVolumes
from support.placebos.sizes import Row

PLACEBOS = ("rates shuffled", "heavy tails, noisier in small places", "regional shocks")
TREND = "small and thin places grow faster"
KERNELS = {"aggregation": Kernel(0.1, 30), "repulsion": Kernel(0.2, 12)}
SHARE = 0.04
"""Of the variance of growth, which a planted force explains."""


class Italy:
    def __init__(self, data, where="sample_2014 = 1"):
        package = ogr.Open(f"{data}/italy.gpkg")
        layer = package.GetLayerByName("municipalities")
        layer.SetAttributeFilter(where)
        fields, shapes = zip(*((row.items(), bytes(row.GetGeometryRef().ExportToWkb(ogr.wkbNDR))) for row in layer))
        self.table, in_metres = pd.DataFrame(fields), Mosaic(shapes).shapes
        self.regions = Mosaic(in_metres.moved(in_metres.xy / 1000))
        self.volumes = RegionVolumes(self.regions, self.regions.centres(), self.table.area_km2.to_numpy(float))
        self.start, self.altitude = self.density(2014), self.table.alt_m.to_numpy(float)
        self.growth = np.log(self.density(2019) / self.start)

    def density(self, year):
        return self.table[f"inc_{year}"].to_numpy(float) / self.volumes.areas

    def noise(self, placebo, rng):
        """Log growth with the real mean and variance, and no force."""
        if placebo == PLACEBOS[0]:
            return rng.permutation(self.growth)
        if placebo == TREND:
            income = self.start * self.volumes.areas
            noise = 3 / (1 + income / np.quantile(income, 0.2)) - 0.3 * np.log(self.start)
            noise += rng.normal(size=len(noise)) - noise.mean()
        elif placebo == PLACEBOS[1]:
            noise = rng.standard_t(3, len(self.start)) * self.table.inc_2014.to_numpy(float) ** -0.3
        else:
            codes = [pd.factorize(self.table[level])[0] for level in ("region", "province")]
            noise = sum(rng.normal(size=code.max() + 1)[code] for code in codes) + rng.normal(0, 2**0.5, len(codes[0]))
        return self.growth.mean() + noise * self.growth.std() / noise.std()

    def moved(self, gammas):
        model = SardModel("integrated", {TERM_OF[force]: gammas[force] for force in gammas}, KERNELS, integrated=True)
        return forecast_sard(model, self.volumes, self.start, 1, self.altitude, counterfactuals=False).full.density

    def planted(self, force):
        """The force's coefficient, and the end that it alone leads to."""
        gamma = {"topography": 1e-5, "aggregation": -1e-5, "repulsion": 1e-5, "diffusion": 1e-3}[force]
        for _ in range(5):
            used = gamma
            end = self.moved({force: gamma})
            gamma *= np.sqrt(SHARE / (1 - SHARE)) * self.growth.std() / np.log(end / self.start).std()
        return used, end

    @cached_property
    def pairs(self):
        return queen_pairs(self.regions, default_tolerance(self.regions))

    def gini_p_values(self, found, end):
        """Of each force's effect on the spatial Gini, ten periods on."""
        forecast = forecast_sard(replace(found.model, draws=[]), self.volumes, end, 10, self.altitude)
        changes = gini_changes(found.model, forecast, self.pairs, self.volumes.centres, silent)
        return {force: change.p_value for force, change in changes.items()}

    def trial(self, seed, placebo, moved=None, error=0.0, gini=False):
        """The forces that are found after noise, and if asked their p-values for the spatial Gini."""
        rng = np.random.default_rng(seed)
        end = (self.start if moved is None else moved) * np.exp(self.noise(placebo, rng))
        start = self.start * rng.lognormal(0, error, len(end))
        found = estimate_forces(self.volumes, start, end, self.altitude, test=MonteCarlo(seed=seed))
        return found.forces, self.gini_p_values(found, end) if gini else {}


@cache
def italy(data):
    return Italy(data)


def _trial(data, *arguments):
    return italy(data).trial(*arguments)


def rows(data, runs=400, planted_runs=30):
    plants, seeds = {force: italy(data).planted(force) for force in TERM_OF}, count()
    beside, covered = {force: [] for force in TERM_OF}, {force: [] for force in TERM_OF}
    gini_null, gini_planted = [], []
    with get_context("fork").Pool() as pool:

        def trials(runs, placebo, moved=None, error=0.0):
            calls = [(data, next(seeds), placebo, moved, error, not error and run % 10 == 0) for run in range(runs)]
            return zip(*pool.starmap(_trial, calls, 1))

        for placebo in PLACEBOS:
            null, ginis = trials(runs, placebo)
            gini_null += [p for each in ginis for p in each.values()]
            for force, (gamma, moved) in plants.items():
                planted, ginis = trials(planted_runs, placebo, moved)
                gini_planted += [each[force] for each in ginis if force in each]
                covered[force] += [each[force].low <= gamma <= each[force].high for each in planted]
                for other in set(TERM_OF) - {force}:
                    beside[other] += [each[other].p_value for each in planted]
                size, power = ([each[force].p_value for each in found] for found in (null, planted))
                yield Row(f"SARD {force}", placebo, size, f"{SHARE:.0%} of the variance", power)

        moved = italy(data).moved({force: gamma for force, (gamma, _) in plants.items()})
        together = [each for placebo in PLACEBOS for each in next(trials(planted_runs // 3, placebo, moved))]
        for force in TERM_OF:
            power = [each[force].p_value for each in together]
            yield Row(f"SARD {force} (says it is cautious)", "another force planted", beside[force], "all four", power)
        for force in TERM_OF:
            yield Row(f"SARD {force}: the interval misses", "that force planted", covered[force])
        yield Row("SARD difference in spatial Gini", "all three", gini_null, "that force", gini_planted)
        for error in (0.02, 0.05):
            found, _ = trials(2 * planted_runs, PLACEBOS[0], error=error)
            yield Row(
                "SARD diffusion (says so)",
                f"{error:.0%} errors in the start",
                [each["diffusion"].p_value for each in found],
            )
        found, _ = trials(runs // 2, TREND)
        for force in TERM_OF:
            yield Row(f"SARD {force} (says it is cautious)", TREND, [each[force].p_value for each in found])
