import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from shapely.geometry import Point, box

from agglomeration.algorithms.geometry.mosaic import Mosaic
from agglomeration.algorithms.sard import Kernel, RasterSpace, simulate
from agglomeration.algorithms.sard.kernels import PowerKernel
from agglomeration.algorithms.sard.solver.evolution import Equation, Flows, evolve
from agglomeration.algorithms.sard.solver.volumes import RasterVolumes, RegionVolumes, point_volumes
from support import fine_grid


def region_volumes(polygons):
    regions = Mosaic(polygons)
    return RegionVolumes(regions, regions.centres(), regions.areas)


def solved(volumes, equation, y, time=1.0):
    return list(evolve(volumes, equation, y, [time]))[-1].end


@given(st.integers(0, 1000), st.floats(-0.3, 0.3), st.floats(-3, 3), st.floats(0, 5))
@settings(max_examples=15)
def test_flows_keep_mass_and_stay_positive_on_any_regions(seed, gamma, slope, diffusion):
    rng = np.random.default_rng(seed)
    volumes = point_volumes(rng.uniform(0, 1, (80, 2)) ** 2 * 20, None)
    start, hills = rng.random((2, 80)) ** 4 * (rng.random(80) > 0.2)
    attraction = volumes.reach(5).potential([(gamma, Kernel(0.2, 5))])
    end = solved(volumes, Equation(0, 0, slope * hills, attraction, diffusion), start)
    assert end.min() >= 0
    assert end @ volumes.areas == pytest.approx(start @ volumes.areas, rel=1e-10)


def test_a_step_is_the_matrix_exponential():
    rng = np.random.default_rng(0)
    volumes, (y, hills, source) = point_volumes(rng.uniform(0, 10, (50, 2)), None), rng.random((3, 50))
    flows = Flows(volumes, Equation(slope=hills, diffusion=2), y, 0)
    with_source = np.block([[flows.matrix.toarray(), source[:, None]], [np.zeros(51)]])
    assert flows.moved(y, 0.7, source) == pytest.approx((expm(0.7 * with_source) @ [*y, 1])[:-1], rel=1e-5)


def test_squares_as_regions_are_a_raster():
    squares = region_volumes([box(x, -y - 1, x + 1, -y) for y in range(20) for x in range(24)])
    cells = RasterVolumes(RasterSpace(np.ones((20, 24), bool), (1, 1)))
    start = 1 + np.exp(-np.sum((cells.centres - [9, -8]) ** 2, axis=1) / 18)
    ends = [
        solved(each, Equation(0.1, -0.02, 0, each.reach(6).potential([(-0.05, Kernel(0.2, 6))]), 1), start)
        for each in (squares, cells)
    ]
    assert np.abs(ends[1] / start - 1).max() > 0.2
    assert ends[0] == pytest.approx(ends[1], rel=0.02)


@pytest.mark.parametrize("kernel", [Kernel(0.1, 15), Kernel(0, 9), PowerKernel(0.2, 12)])
def test_a_uniform_density_feels_the_kernels_integral(kernel):
    distance = (np.arange(10_000) + 0.5) / 10_000 * kernel.radius
    integral = 2 * np.pi * kernel.radius * np.mean(kernel(distance) * distance)
    regions = region_volumes(fine_grid.regions(np.random.default_rng(0), 900)[1])
    for volumes in (regions, RasterVolumes(RasterSpace(np.ones((50, 50), bool), (2, 2)))):
        inland = (np.abs(np.abs(volumes.centres) - 50) < 30).all(axis=1)
        potential = volumes.reach(15).potential([(1, kernel)])(np.ones(len(inland)))
        assert potential[inland] == pytest.approx(integral, rel=0.04)


def test_a_uniform_slope_piles_up_nothing_inland():
    volumes = region_volumes(fine_grid.regions(np.random.default_rng(0), 900)[1])
    inland = (np.abs(volumes.centres - 50) < 40).all(axis=1)
    gained = (volumes.divergence(1.0) @ volumes.centres[:, 0])[inland]
    assert np.sqrt(np.mean(gained**2)) * volumes.width < 0.1


def test_an_enclave_exchanges_with_its_host_and_an_island_with_none():
    town = Point(5, 5).buffer(1)
    volumes = region_volumes([box(0, 0, 10, 10).difference(town), town, box(20, 0, 22, 2)])
    end = solved(volumes, Equation(diffusion=50), np.array([1.0, 30, 7]))
    assert volumes.isolated.tolist() == [False, False, True]
    assert end == pytest.approx([1 + 0.29 * town.area] * 2 + [7], rel=0.01)


def test_drift_without_diffusion_leaves_no_chequerboard():
    space = RasterSpace(np.ones((1, 60), bool), (1, 1))
    end = simulate(space, np.ones(60), 10, slope=np.arange(60.0)).frames[-1]
    assert end[0] == pytest.approx(11, rel=0.05)
    assert end[2:35] == pytest.approx(1, abs=0.05)


def test_a_positive_saturation_stops_at_the_ceiling():
    equation = Equation(0.0, 0.1, ceiling=2)
    assert equation.grown(np.array([0.5, 2, 8]), 1) == pytest.approx([0.5 / 0.95, 2 * np.exp(0.2), 8 * np.exp(0.2)])
    assert np.isfinite(equation.grown(np.array([2.0]), 100)).all()
