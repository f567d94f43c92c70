"""Truth for the SARD estimator, from a solver that shares no code with it: explicit steps on a fine grid."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.spatial import Voronoi, cKDTree
from shapely.geometry import Polygon

SIDE = 100
"""Of the square, in km. Its edges are closed."""


@dataclass(frozen=True)
class Truth:
    phi_1: float = 0.1
    gamma_a: float = -0.1
    gamma_r: float = 0.12
    gamma_d: float = 6.0
    radius_a: float = 15.0
    radius_r: float = 6.0
    decay: float = 0.1
    decay_r: float = 0.0
    phi_2: float = 0.0
    gamma_s: float = 0.0
    power: bool = False

    def kernel(self, distance):
        """γ_A K_A + γ_R K_R."""
        terms = (self.gamma_a, self.decay, self.radius_a), (self.gamma_r, self.decay_r or self.decay, self.radius_r)
        return sum(
            gamma * ((1 + decay * distance) ** -2 if self.power else np.exp(-decay * distance)) * (distance <= radius)
            for gamma, decay, radius in terms
        )


def coordinates(cells):
    """The x and y of the cells' centres; rows run from north to south."""
    along = (np.arange(cells) + 0.5) * SIDE / cells
    return np.meshgrid(along, along[::-1])


def towns(rng, cells):
    """Thirty, 3 to 7 km wide, on a thin countryside."""
    x, y = coordinates(cells)
    places = zip(*rng.uniform(5, SIDE - 5, (2, 30)), rng.uniform(3, 7, 30), rng.uniform(0.5, 2, 30))
    return 0.2 + sum(peak * np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * width**2)) for a, b, width, peak in places)


def hills(cells):
    x, y = coordinates(cells)
    return 500 + 300 * np.sin(x / 7) * np.cos(y / 9)


def solved(start, truth):
    """The density one period later."""
    cells, step = len(start), SIDE / len(start)
    size = fft.next_fast_len(cells + int(max(truth.radius_a, truth.radius_r) / step) + 2, real=True)
    offsets = np.fft.fftfreq(size, 1 / size) * step
    within = (np.arange(4) - 1.5) / 4 * step
    kernel = np.mean([truth.kernel(np.hypot(offsets[:, None] + a, offsets + b)) for a in within for b in within], 0)
    spectrum, slope = fft.rfft2(kernel * step**2), truth.gamma_s * hills(cells)
    y, steps = start.copy(), max(400, int(5 * truth.gamma_d / step**2))
    for _ in range(steps):
        potential = slope + fft.irfft2(fft.rfft2(y, (size, size)) * spectrum, (size, size))[:cells, :cells]
        change = y * (truth.phi_1 + truth.phi_2 * y)
        for values, height, sums in ((y, potential, change), (y.T, potential.T, change.T)):
            flux = (values[1:] + values[:-1]) / 2 * np.diff(height, axis=0) + truth.gamma_d * np.diff(values, axis=0)
            sums[:-1] += flux / step**2
            sums[1:] -= flux / step**2
        y += change / steps
    return y


def regions(rng, count):
    """Random points, and their Voronoi cells within the square."""
    sites = rng.uniform(0, SIDE, (count, 2))
    mirrors = [sites * flip + 2 * SIDE * far * (flip < 0) for flip in np.array([[-1, 1], [1, -1]]) for far in (0, 1)]
    diagram = Voronoi(np.vstack([sites, *mirrors]))
    return sites, [Polygon(diagram.vertices[diagram.regions[at]]).convex_hull for at in diagram.point_region[:count]]


def means_by_region(sites, *grids):
    """Each grid's mean in the land nearest to each site, from 25 points a cell."""
    x, y = coordinates(5 * len(grids[0]))
    owner = cKDTree(sites).query(np.column_stack([x.ravel(), y.ravel()]))[1]
    counts = np.bincount(owner, minlength=len(sites))
    return [np.bincount(owner, np.kron(grid, np.ones((5, 5))).ravel(), len(sites)) / counts for grid in grids]


def coarser(grid, factor):
    return grid.reshape(len(grid) // factor, factor, -1, factor).mean(axis=(1, 3))
