"""What the two tests on random versions of agglomerations share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...algorithms.errors import examples
from ...algorithms.progress import parts
from ..framework.common_parameters import AREA_FIELD, OPTIONAL_ID_FIELD, REGIONS, SECTORS, SEED, THREADS, Simulations
from ..framework.declarations import TABLE, Layer, Switch
from ..framework.inputs import Inputs
from ..framework.log import Log
from .network_parameters import NETWORK

if TYPE_CHECKING:
    from ...algorithms.cluster_schemes import Agglomerations, DistanceTest, RegionNetwork
    from ...algorithms.numerics.arrays import Floats

MEMBERS = Layer("MEMBERS", "Cluster members", "The members table of “Find clusters”, made on the same regions.", TABLE)
WITHIN_CONTAINMENT = Switch(
    "WITHIN_CONTAINMENT",
    "Stay inside each industry's containment",
    "Tests the arrangement within the area that the industry spans, not across the whole study area.",
)
HOLD_RIM = Switch(
    "HOLD_RIM",
    "Hold the agglomerations on the containment's rim in place",
    "They define the containment, so moving them makes any industry look widely spaced.",
    default=True,
    advanced=True,
)
SIMULATIONS = Simulations("Random placements of each industry's agglomerations.", 999)
INPUTS = (
    *(REGIONS, OPTIONAL_ID_FIELD, MEMBERS, SECTORS, AREA_FIELD, *NETWORK),
    *(WITHIN_CONTAINMENT, HOLD_RIM, SIMULATIONS, SEED, THREADS),
)


class Setting(NamedTuple):
    network: RegionNetwork
    unit: str
    areas: Floats
    industries: dict[str, Agglomerations]


def read_setting(inputs: Inputs, log: Log) -> Setting:
    from ...algorithms.cluster_schemes import Agglomerations
    from ..layers.reading.regions import read_regions
    from .linking import read_network
    from .scheme_tables import read_members

    regions = read_regions(inputs, log, REGIONS, OPTIONAL_ID_FIELD, [AREA_FIELD], log.stage("Reading", 0, 0.03))
    members = read_members(inputs, log, MEMBERS, SECTORS, regions, log.stage("Reading the clusters", 0.03, 0.05))
    network, unit = read_network(inputs, log, regions, log.stage("Linking the regions", 0.05, 0.15))
    confined = WITHIN_CONTAINMENT.value(inputs)
    industries = {
        sector: Agglomerations.of(
            network, clustered, essential if confined else None, hold_rim=HOLD_RIM.value(inputs), progress=progress
        )
        for (sector, (clustered, essential)), progress in parts(
            members.items(), log.stage("Grouping clusters", 0.15, 0.2)
        )
    }
    if outside := [f"{industry.left_out} of {name}" for name, industry in industries.items() if industry.left_out]:
        log.warn(f"Agglomerations outside their industry's containment are left out: {examples(outside, 20)}.")
    if stuck := [name for name, industry in industries.items() if industry.held.all()]:
        log.warn(
            f"No test for {examples(stuck, 20)}: every agglomeration is on the containment's rim, so none can move."
        )
    return Setting(network, unit, regions.areas(AREA_FIELD), industries)


def test_columns(log: Log, names: Sequence[str], tests: Sequence[DistanceTest]) -> dict[str, Floats]:
    """The result fields of both tests, with warnings of what they could not use."""
    import numpy as np

    from ...algorithms.significance import benjamini_hochberg

    if alone := [name for name, test in zip(names, tests) if test.unreachable]:
        log.warn(f"An agglomeration that can reach no other is left out of the mean, in {examples(alone, 20)}.")
    if crowded := [name for name, test in zip(names, tests) if np.isnan(test.simulated).any()]:
        log.warn(f"Some random placements found no room and do not count, in {examples(crowded, 20)}.")
    observed, expected, p_values = (
        np.array([getattr(test, name) for test in tests]) for name in ("observed", "expected", "p_value")
    )
    return {
        "observed": observed,
        "expected": expected,
        "ratio": observed / np.where(expected > 0, expected, np.nan),
        "p_value": p_values,
        "p_adjusted": benjamini_hochberg(p_values),
    }
