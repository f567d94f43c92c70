"""SARD's estimates of known forces. The truth comes from another solver, and the end gets 1% noise."""

from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
from harness import main

from agglomeration.algorithms.sard import RasterSpace, UnitSpace, estimate_forces, estimate_sard
from agglomeration.algorithms.sard.model import TERM_OF
from support import fine_grid
from support.fine_grid import Truth

TERMS = ("phi_1", "gamma_a", "gamma_r", "gamma_d")
CELLS, NOISE = 400, 0.01


def regions(count, rng, polygons=True):
    """The space, and what adds a fine grid up into it."""
    sites, shapes = fine_grid.regions(rng, count)
    centres, areas = zip(*((shape.centroid.coords[0], shape.area) for shape in shapes))
    space = UnitSpace(centres, areas, regions=shapes) if polygons else UnitSpace(sites, areas)
    return space, partial(fine_grid.means_by_region, sites)


def points(count, rng):
    return regions(count, rng, polygons=False)


def cells(count, _):
    side = round(count**0.5)
    space = RasterSpace(np.ones((side, side), bool), (fine_grid.SIDE / side,) * 2)
    return space, lambda *grids: [fine_grid.coarser(grid, len(grid) // side).ravel() for grid in grids]


def searched(_, *data):
    return estimate_forces(*data).fullest.coefficients


def given(truth, *data):
    return estimate_forces(*data, decays=[truth.decay], radii=[truth.radius_a, truth.radius_r]).fullest.coefficients


def regression(truth, *data):
    fit = estimate_sard(*data, decays=[truth.decay], radii=[truth.radius_r, truth.radius_a]).fits["ARD"]
    return {term: fit.coefficient(term)[0] for term in fit.terms}


def scaled(factor):
    return Truth(gamma_a=-0.1 * factor, gamma_r=0.12 * factor, gamma_d=6 * factor)


def errors(truth, estimates):
    return [estimates[term] / getattr(truth, term) - 1 for term in TERMS]


def _chosen_trial(truth, ways, seed):
    rng, found = np.random.default_rng(seed), []
    grids = (towns := fine_grid.towns(rng, CELLS)), fine_grid.solved(towns, truth)
    for units, count, estimator in ways:
        space, added_up = units(count, rng)
        start, end = added_up(*grids)
        found.append(errors(truth, estimator(truth, space, start, end * rng.lognormal(0, NOISE, len(end)))))
    return found


def chosen():
    """Each coefficient's worst error over four seeds."""
    usual = [(regions, 2500, searched), (cells, 10_000, searched)]
    others = [(points, 2500, searched), (regions, 2500, regression), *((regions, n, searched) for n in (600, 150))]
    cases = {
        "as above": (Truth(), usual + others),
        "0.3 times as strong": (scaled(0.3), usual),
        "twice as strong": (scaled(2), usual),
        "short pull, long push": (Truth(radius_a=6, gamma_r=0.03, radius_r=15), usual),
        "decay 0.15, 17 and 7 km": (Truth(gamma_a=-0.14, gamma_r=0.17, radius_a=17, radius_r=7, decay=0.15), usual),
        "repulsion's decay 0.3": (Truth(gamma_r=0.25, decay_r=0.3), usual),
        "a fifth as strong, γ_D 0.1": (Truth(gamma_a=-0.02, gamma_r=0.024, gamma_d=0.1), usual),
    }
    with get_context("fork").Pool() as pool:
        for name, (truth, ways) in cases.items():
            found = np.array(pool.map(partial(_chosen_trial, truth, ways), range(10, 14)))
            for (units, count, estimator), by_term in zip(ways, found.transpose(1, 2, 0)):
                worst = " | ".join(f"{max(column, key=abs):+.0%}" for column in by_term)
                print(f"| {name} | {count:,} {units.__name__} | {estimator.__name__} | {worst} |", flush=True)


def _drawn_trial(ways, seed):
    """For each way: the errors, those with the kernels given, an oracle's, and whether the intervals hold the truth."""
    rng, found = np.random.default_rng(seed), []
    gammas = np.exp(rng.uniform(*np.log([0.4, 1.6]))) * rng.uniform([-0.12, 0.1, 5.5], [-0.08, 0.14, 7])
    truth = Truth(0.1, *gammas, *rng.uniform([12, 5, 0.08], [18, 8, 0.17]))
    towns = fine_grid.towns(rng, CELLS)
    sizes = (*TERMS, "radius_a", "radius_r", "decay")
    nudged = [replace(truth, **{size: getattr(truth, size) * by}) for by in (1.01, 0.99) for size in sizes]
    grids = towns, fine_grid.solved(towns, truth)
    others = [fine_grid.solved(fine_grid.coarser(towns, 2), each) for each in nudged]
    for units, count in ways:
        space, added_up = units(count, rng)
        start, end = added_up(*grids)
        noise = rng.normal(0, NOISE, len(end))
        slopes = np.subtract(*np.split(np.log(added_up(*others)), 2)).T / 0.02
        oracle = np.linalg.lstsq(slopes, noise, rcond=None)[0][: len(TERMS)]
        estimate = estimate_forces(space, start, end * np.exp(noise))
        held = [each.low <= getattr(truth, TERM_OF[name]) <= each.high for name, each in estimate.forces.items()]
        told = errors(truth, given(truth, space, start, end * np.exp(noise)))
        found.append([errors(truth, estimate.fullest.coefficients), told, oracle, [np.nan, *held]])
    return found


def drawn():
    """Random strengths, decays and radii. The oracle is least squares with the true solver and start, linearised."""
    ways = {(regions, 2500): 0.2, (points, 2500): 0.2, (cells, 10_000): 0.05, (cells, 40_000): 0.05}
    with get_context("fork").Pool() as pool:
        found = np.abs(pool.map(partial(_drawn_trial, list(ways)), range(200, 220), 1)).transpose(1, 2, 0, 3)
    for ((units, count), target), (ours, told, oracle, held) in zip(ways.items(), found):
        medians = " | ".join(f"{median:.1%}" for median in np.median(ours, axis=0))
        within = " | ".join(str(np.sum(each.max(axis=1) <= target)) for each in (ours, oracle, told))
        print(f"| {count:,} {units.__name__} | {medians} | {target:.0%} | {within} | {np.nanmean(held):.0%} |")


if __name__ == "__main__":
    main(chosen, drawn)
