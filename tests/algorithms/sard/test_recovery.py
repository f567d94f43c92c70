"""Known forces, from a solver that shares no code with the estimator's."""

from functools import cache

import numpy as np
import pytest

from agglomeration.algorithms.sard import Kernel, RasterSpace, UnitSpace, estimate_forces
from agglomeration.algorithms.sard.model import TERM_OF
from support import fine_grid
from support.fine_grid import Truth

pytestmark = pytest.mark.slow

ODD = Truth(gamma_a=-0.11, gamma_r=0.14, decay=0.113, radius_a=17.4, radius_r=5.75)
"""With kernels that are on no grid of round numbers."""
SITES, REGIONS = fine_grid.regions(np.random.default_rng(2), 2500)
NOISE = np.random.default_rng(0).lognormal(0, 0.01, 2500)
AREAS = [region.area for region in REGIONS]
POLYGONS = UnitSpace([region.centroid.coords[0] for region in REGIONS], AREAS, regions=REGIONS)


@cache
def on_fine_grid(truth):
    start = fine_grid.towns(np.random.default_rng(1), 160)
    return start, fine_grid.solved(start, truth), fine_grid.hills(160)


def recovered(space, truth, tolerance, **options):
    if isinstance(space, RasterSpace):
        start, end, hills = (fine_grid.coarser(grid, 2).ravel() for grid in on_fine_grid(truth))
    else:
        start, end, hills = fine_grid.means_by_region(SITES, *on_fine_grid(truth))
    end = end * np.random.default_rng(0).lognormal(0, 0.01, len(end))
    found = estimate_forces(space, start, end, hills if truth.gamma_s else None, **options)
    for term, estimate in found.fullest.coefficients.items():
        assert estimate == pytest.approx(getattr(truth, term), rel=tolerance, abs=0.01 * (term == "phi_2")), term
    assert found.model.converged
    assert found.model.skill > 0.9
    assert all(force.supported == bool(force.estimate) for force in found.forces.values())
    return found


def covers(found, truth):
    return all(force.low <= getattr(truth, TERM_OF[name]) <= force.high for name, force in found.forces.items())


@pytest.mark.parametrize("space", [POLYGONS, UnitSpace(SITES, AREAS)], ids=["regions", "points"])
def test_the_defaults_recover_the_forces_on_regions_and_points(space):
    found = recovered(space, Truth(), 0.2)
    assert found.model.kernels == {"aggregation": Kernel(0.1, 15), "repulsion": Kernel(0.1, 6)}


@pytest.mark.parametrize(
    "truth",
    [
        Truth(gamma_s=0.02),
        Truth(gamma_a=-0.1, radius_a=6, gamma_r=0.03, radius_r=15),
        Truth(gamma_a=-0.08, gamma_r=0, power=True),
        ODD,
    ],
)
def test_the_defaults_recover_them_on_a_raster(truth):
    space = RasterSpace(np.ones((80, 80), bool), (1.25, 1.25))
    recovered(space, truth, 0.05, shape="power" if truth.power else "exponential")


@pytest.mark.parametrize("truth", [ODD, Truth(gamma_r=0.25, decay_r=0.3, gamma_s=0.02)])
def test_strong_forces_on_regions_are_solved_on_finer_cells(truth):
    found = recovered(POLYGONS, truth, 0.2)
    assert found.solved_width < found.width / 2
    assert found.forces["diffusion"].estimate == pytest.approx(truth.gamma_d, rel=0.02)
    assert covers(found, truth)


def test_the_intervals_on_points_allow_for_their_guessed_edge():
    start, end, _ = fine_grid.means_by_region(SITES, *on_fine_grid(ODD))
    assert covers(estimate_forces(UnitSpace(SITES, AREAS), start, end * NOISE), ODD)
