"""The parameters that define the sectors measured, and the random industries that they are compared with."""

from __future__ import annotations

from ..framework.common_parameters import (
    ESTABLISHMENTS,
    FILTER,
    ROADS,
    SECTOR_FIELD,
    SECTOR_NAMES,
    SECTORS,
    SEED,
    SPEED_FIELD,
    THREADS,
    Simulations,
)
from ..framework.declarations import POINTS, Field, Layer

BENCHMARK = Layer(
    "BENCHMARK",
    "Benchmark establishments",
    "Where an establishment could have been. Only needed if the input holds one industry and not all.",
    POINTS,
    optional=True,
)
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD", "Weight", "Such as employment. Left out, each counts as 1.", ESTABLISHMENTS, optional=True
)
SIMULATIONS = Simulations("Random industries of the same size, drawn from all the sites.", 999)
POPULATION = (ESTABLISHMENTS, SECTOR_FIELD, SECTORS, SECTOR_NAMES, FILTER, WEIGHT_FIELD, BENCHMARK, ROADS, SPEED_FIELD)
TEST = (SIMULATIONS, SEED, THREADS)
