"""Regions solved on finer cells."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from shapely.geometry import box

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.geometry.mosaic import Mosaic
from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.sard import Kernel, SardModel, estimate_forces, forecast_sard
from agglomeration.algorithms.sard.integrated.period import Period
from agglomeration.algorithms.sard.integrated.subgrid import on_subgrid
from agglomeration.algorithms.sard.solver.volumes import RegionVolumes
from support import fine_grid
from support.fine_grid import Truth

SITES, REGIONS = fine_grid.regions(np.random.default_rng(0), 900)


def volumes_of(polygons, usable=1.0):
    mosaic = Mosaic(polygons)
    return RegionVolumes(mosaic, mosaic.centres(), usable * mosaic.areas)


def period_of(volumes, start, end=None):
    return Period(volumes, volumes.reach(16), start, start if end is None else end, None, {}, start > 0)


@pytest.mark.parametrize("usable", [1, 0.5])
def test_it_has_a_third_of_the_error_of_the_regions(usable):
    towns = fine_grid.towns(np.random.default_rng(1), 120)
    start, end = fine_grid.means_by_region(SITES, towns, fine_grid.solved(towns, Truth()))
    period = period_of(volumes_of(REGIONS, usable), start, end)
    # On less land the same flow changes a density more, and the same density pulls less.
    model = np.array([0.1, 0, 6 * usable]), [(-0.1, Kernel(0.1, 15)), (0.12, Kernel(0.1, 6))]
    coarse, fine = (period.errors(each.solved(*model, silent)).std() for each in (period, on_subgrid(period, silent)))
    assert fine < coarse / 3


@settings(max_examples=10, deadline=None)
@example(0, 0, 0.89)
@given(st.integers(0, 1000), st.floats(0, 5), st.floats(0, 0.9))
def test_plain_growth_is_exact_on_rough_values_with_zeros_and_a_tiny_island(seed, roughness, empty):
    rng, squares = np.random.default_rng(seed), [box(x, y, x + 1, y + 1) for x in range(8) for y in range(8)]
    start = np.append(rng.lognormal(0, roughness, 64) * (rng.random(64) > empty), 1)
    fine = on_subgrid(period_of(volumes_of([*squares, box(10, 10, 10.01, 10.01)]), start), silent)
    end = fine.solved(np.array([0.1, 0, 0]), [], silent)
    assert np.isfinite(end).all()
    assert end[start > 0] == pytest.approx(start[start > 0] * np.exp(0.1), rel=1e-5)
    assert np.abs(fine.responses(np.array([0.1, 0, 0]), [], silent)).max() < 1e100


def test_a_map_that_needs_too_many_cells_has_none():
    assert on_subgrid(period_of(volumes_of([*REGIONS, box(5000, 5000, 5003, 5003)]), np.ones(901)), silent) is None


def test_the_regions_are_kept_where_they_fit_better():
    volumes, (start, noise) = volumes_of(REGIONS), np.random.default_rng(0).lognormal(0, [[0.5], [0.01]], (2, 900))
    end = forecast_sard(SardModel("integrated", {"gamma_d": 2.0}, {}, integrated=True), volumes, start, 1).full.density
    found = estimate_forces(volumes, start, end * noise, test=MonteCarlo(0))
    assert found.solved_width == found.width
    assert found.forces["diffusion"].estimate == pytest.approx(2, rel=0.02)
