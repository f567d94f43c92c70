"""Smoothed employment as rasters."""

from __future__ import annotations

import numpy as np

from ...algorithms import Progress
from ...algorithms.numerics.arrays import Bools, Floats
from ...algorithms.urbanization import Establishments, Smoother
from ..layers.frame import Frame
from ..layers.grid import Grid


def raster_grid(smoother: Smoother, frame: Frame) -> Grid:
    west, south = smoother.origin - smoother.cell / 2
    return Grid(frame, west, south + smoother.shape[1] * smoother.cell, (smoother.cell,) * 2, smoother.shape[::-1])


def density_image(smoother: Smoother, period: Establishments, rows: Bools | slice, progress: Progress) -> Floats:
    """Employment per km², with north up."""
    binned = smoother.binning(period.xy[rows], progress).T @ period.employment[rows]
    return np.maximum(smoother.density(binned), 0).T[::-1]
