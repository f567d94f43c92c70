"""What the model needs to know of the units that it lives on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..progress import Progress
from .kernels import Kernel


class Space(Protocol):
    """Irregular units or raster cells. Every array holds one value per unit."""

    areas: Floats
    conventions: str
    """"kilometres", or "paper" for derivatives in degrees and kernels without area weights."""

    @property
    def star_radius(self) -> float:
        """The typical distance to the 20th nearest unit, in km."""

    def drift(self, density: Floats, potential: Floats, progress: Progress) -> Floats:
        """div(density · grad potential)."""

    def laplacian(self, density: Floats, progress: Progress) -> Floats: ...

    def smooth(self, density: Floats, kernel: Kernel, progress: Progress) -> Floats:
        """The convolution of equation 1."""

    def ring_drifts(
        self, density: Floats, decays: tuple[float, ...], radii: tuple[float, ...], progress: Progress
    ) -> Iterator[tuple[Ints, Floats]]:
        """For blocks of units, the drift towards each of :func:`kernels.rings` as a column."""

    def nearby_sums(self, columns: Iterable[Floats], radius: float, progress: Progress) -> Iterator[Floats]:
        """Each column's sum over nearby units with the weights (1 − d / radius)², which keep a variance positive."""


def unit_values(values: ArrayLike, size: int) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.shape != (size,) or not np.isfinite(array).all():
        raise InputError(f"Each of the {size:,} units needs one finite value of every variable.")
    return array
