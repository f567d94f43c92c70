"""Equation 1 itself, on a raster (appendix C)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..errors import InputError
from ..geometry.neighbours import inclusive
from ..numerics.arrays import Floats
from ..numerics.convolution import Convolver
from ..progress import Progress, silent
from .raster import RasterSpace
from .solver.evolution import MOST_JUMPS, Equation, Runaway, evolve
from .solver.volumes import RasterVolumes

KERNEL_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "parabola": lambda u: 1 - u * u,
    "cone": lambda u: 1 - u,
    "exponential": lambda u: np.exp(-3 * u),
    "disc": np.ones_like,
}
"""Each kernel's height against distance ÷ radius. It is 0 beyond the radius, and scaled to integrate to 1."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A density's path.

    Attributes:
        times: Evenly spaced from 0 to the duration.
        frames: The density at each time, one row per time and one column per cell with data.
        steps: The time steps taken.
    """

    times: Floats
    frames: Floats
    steps: int


def simulate(
    space: RasterSpace,
    density: ArrayLike,
    duration: float,
    *,
    frames: int = 20,
    growth: tuple[float, float] = (0.0, 0.0),
    slope: ArrayLike | None = None,
    interactions: Sequence[tuple[float, float]] = (),
    shape: str = "parabola",
    diffusion: float = 0.0,
    progress: Progress = silent,
) -> Simulation:
    """Follow a density through time, with no flow across the edge of the data.

    Args:
        space: The raster.
        density: Each cell's at time 0.
        duration: The time to cover.
        frames: How many states to keep after the first.
        growth: φ₁ and φ₂.
        slope: γ_S times the topography. Mass flows towards its lower values.
        interactions: Each one's γ and radius in km. A negative γ aggregates, and a positive one repels.
        shape: Their kernel, one of ``KERNEL_SHAPES``.
        diffusion: γ_D.
        progress: The callback.
    """
    y = np.asarray(density, dtype=float)
    if y.shape != space.areas.shape or not (np.isfinite(y) & (y >= 0)).all() or not y.any():
        raise InputError("The starting density must be 0 or more in every cell, and above 0 in some.")
    if not (diffusion >= 0 and duration > 0 and frames > 0):
        raise InputError("Diffusion must be 0 or more, and the duration and the number of frames above 0.")
    memory.require(
        8 * y.size * (2 * frames + 50),
        f"{frames} frames of {y.size:,} cells",
        f"Up to {memory.most(16 * y.size, besides=400 * y.size):,} frames would fit, and more with coarser cells.",
    )
    attraction = _attraction(space, [pair for pair in interactions if pair[0]], shape)
    equation = Equation(*growth, 0.0 if slope is None else np.asarray(slope, dtype=float), attraction, diffusion)

    times, kept, steps = np.linspace(0, duration, frames + 1), [y], 0
    try:
        for step in evolve(RasterVolumes(space), equation, y, times[1:].tolist(), progress):
            steps += 1
            if step.time == times[len(kept)]:
                kept.append(step.end)
    except Runaway as runaway:
        cause = " With φ₂ above 0, growth feeds on itself and blows up." * (growth[1] > 0)
        raise InputError(
            f"At time {runaway.time:.3g} the flows or the growth are so fast that over {MOST_JUMPS:,} steps would be "
            f"needed.{cause} Use weaker coefficients, coarser cells or a shorter duration."
        ) from None
    return Simulation(times, np.array(kept), steps)


def _attraction(
    space: RasterSpace, interactions: Sequence[tuple[float, float]], shape: str
) -> Callable[[Floats], Floats]:
    """Σ γ (K * y), as one convolution."""
    if not interactions:
        return np.zeros_like
    if shape not in KERNEL_SHAPES or min(radius for _, radius in interactions) < 1.5 * max(space.cell):
        raise InputError(
            f"A kernel needs one of the shapes {', '.join(KERNEL_SHAPES)}, and a radius of at least one and a half "
            f"cells ({1.5 * max(space.cell):.3g} km)."
        )
    convolver = Convolver(space.valid.shape, space.cell, max(radius for _, radius in interactions))

    def combined(distance: Floats) -> Floats:
        kernels = (
            KERNEL_SHAPES[shape](distance / radius) * (distance <= inclusive(radius)) for _, radius in interactions
        )
        return np.sum([gamma * kernel / kernel.sum() for (gamma, _), kernel in zip(interactions, kernels)], axis=0)

    spectrum = convolver.kernel(combined)
    return lambda y: convolver.grid(convolver.spectrum(space.grid(y)) * spectrum)[space.valid]


def appendix_c(cells: int = 200) -> tuple[RasterSpace, Floats]:
    """The paper's square of side 4, with a plateau in the middle.

    The paper defines neither its plateau nor its kernel. With both of mass 1, as its text says, no city forms at all.
    This plateau has a height of 2 and a mass of 5.12.
    """
    centres = (np.arange(cells) + 0.5) * 4 / cells
    profile = np.clip((0.9 - np.abs(centres - 2)) / 0.2, 0, 1)
    return RasterSpace(np.ones((cells, cells), dtype=bool), (4 / cells,) * 2), 2 * np.outer(profile, profile).ravel()
