"""What the two tests on random versions of agglomerations share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Callable, NamedTuple, TypeVar

from ....algorithms import MonteCarlo, Progress
from ....algorithms.errors import examples
from ....algorithms.progress import part, parts
from ...framework.common_parameters import (
    AREA_FIELD,
    NAME_FIELD,
    OPTIONAL_ID_FIELD,
    REGIONS,
    SECTOR_NAMES,
    SECTORS,
    SEED,
    THREADS,
    Simulations,
)
from ...framework.declarations import TABLE, Choice, Field, Layer, Switch
from ...framework.inputs import Inputs
from ...framework.log import Log
from .. import economy
from ..network_parameters import NETWORK

if TYPE_CHECKING:
    from ....algorithms.cluster_schemes import Agglomerations, DistanceTest, RegionNetwork, Starts
    from ....algorithms.numerics.arrays import Bools, Floats, Ints
    from ....ui.reports.wording import SectorNames
    from ...layers.reading.regions import Regions
    from .members import Members

Key = TypeVar("Key")

AGAINST = Choice(
    "AGAINST",
    "Compare with",
    "Against the economy, significant clusters are tested, and random ones start where industries settle. Against "
    "land they start anywhere, so towns alone give a result. The dialog opens on the economy.",
    economy.AGAINST.options,
    in_dialog=economy.AGAINST.in_dialog,
)
ID_FIELD = Field(
    "ID_FIELD",
    OPTIONAL_ID_FIELD.label,
    "A code that is different for every region. Left out, the one that the clusters were found with.",
    REGIONS,
    optional=True,
)
TOTAL_FIELD = Field(
    "TOTAL_FIELD",
    "Size of each region's economy",
    "All its establishments, jobs or people. Left out, the field that the clusters were found with, else the sum of "
    "the industries' count fields.",
    REGIONS,
    optional=True,
)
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
    *(REGIONS, ID_FIELD, NAME_FIELD, MEMBERS, AGAINST, TOTAL_FIELD, SECTORS, SECTOR_NAMES, AREA_FIELD, *NETWORK),
    *(WITHIN_CONTAINMENT, HOLD_RIM, SIMULATIONS, SEED, THREADS),
)


class Setting(NamedTuple):
    network: RegionNetwork
    unit: str
    areas: Floats
    industries: dict[str, Agglomerations]
    names: SectorNames
    starts: Starts
    caveat: str | None
    """Why the verdict may be the towns' doing."""


@contextmanager
def running(inputs: Inputs, log: Log, setting: Setting) -> Iterator[MonteCarlo]:
    """The test, on its workers."""
    from ....algorithms.cluster_schemes import spacing
    from ...framework.workers import workers

    test, size = SIMULATIONS.test(inputs), len(setting.network)
    SIMULATIONS.warn_if_too_few(inputs, log)
    with workers(log, test, spacing.__name__, size * len(setting.industries) * test.replicates * 5e-7, 0) as started:
        yield started(lambda _: log.check_cancelled())


def read_setting(inputs: Inputs, log: Log) -> Setting:
    from ....algorithms.cluster_schemes import Agglomerations, Starts
    from ....ui.reports.wording import SectorNames
    from ...layers.reading.count_fields import covered
    from ...layers.reading.names import name_fields, sector_titles
    from ...layers.reading.regions import read_regions
    from ...layers.reading.sectors import listed
    from ..linking import read_network
    from .members import Members

    members = Members.read(inputs, log, MEMBERS, log.stage("Reading the clusters", 0, 0.02))
    against_economy = AGAINST.value(inputs) == "economy"
    fields = [AREA_FIELD, *_total_fields(members), *members.distinct("sector"), *name_fields(inputs, NAME_FIELD)]
    id_field = ID_FIELD if ID_FIELD.names(inputs) else next(iter(members.distinct("id_from")), None)
    regions = read_regions(inputs, log, REGIONS, id_field, fields, log.stage("Reading", 0.02, 0.05), all_levels=True)
    total = _total_field(regions, members)
    regions = covered(regions, members.distinct("sector"), total, keep=members.distinct("region_id"))
    if id_field is not None and not regions.has_ids:
        log.warn(
            f"The clusters were found with the ids in “{id_field}”, which these regions lack, so feature ids stand in "
            f"and may be other places. Choose a field under “{ID_FIELD.label}”."
        )
    network, unit = read_network(inputs, log, regions, log.stage("Linking the regions", 0.05, 0.15))
    clusters = members.by_sector(regions, significant=against_economy)
    starts = _starts(log, regions, network, members, clusters) if against_economy else Starts()
    sectors = list(clusters)
    sectors = [sectors[position] for position in listed(inputs, SECTORS, sectors)] or sectors
    names = SectorNames(sector_titles(inputs, log, SECTOR_NAMES, sectors) or members.titles)

    confined, hold_rim, industries = WITHIN_CONTAINMENT.value(inputs), HOLD_RIM.value(inputs), {}
    for sector, progress in parts(sectors, log.stage("Grouping clusters", 0.15, 0.2)):
        clustered, essential = clusters[sector]
        industries[sector] = Agglomerations.of(
            network, clustered, essential if confined else None, hold_rim=hold_rim, progress=progress
        )
    if without := [sector for sector in sectors if not clusters[sector][0].any()]:
        log.warn(f"No significant cluster, so no test for {examples(names.each(without), 20)}.")
    if outside := [f"{each.left_out} of {names(code)}" for code, each in industries.items() if each.left_out]:
        log.warn(f"Agglomerations outside their industry's containment are left out: {examples(outside, 20)}.")
    if stuck := [name for name, industry in industries.items() if len(industry) and industry.held.all()]:
        log.warn(
            f"No test for {examples(names.each(stuck), 20)}: every agglomeration is on the containment's rim, so none "
            "can move."
        )
    if caveat := _caveat(members, starts):
        log.warn(caveat)
    return Setting(network, unit, regions.areas(AREA_FIELD), industries, names, starts, caveat)


def _total_fields(members: Members) -> list[Field | str]:
    return [TOTAL_FIELD, *members.distinct("total_from")]


def _total_field(regions: Regions, members: Members) -> Field | str:
    """The first of those that the regions have, if any."""
    return next(filter(regions.table.has, _total_fields(members)), TOTAL_FIELD)


def _starts(
    log: Log, regions: Regions, network: RegionNetwork, members: Members, clusters: dict[str, tuple[Bools, Bools]]
) -> Starts:
    from ....algorithms.cluster_schemes import Starts

    if members.are_tested:
        log.tell("Only significant clusters take part.")
    else:
        log.warn("The members table has no p-values, so clusters that could be chance take part too.")
    table, field = regions.table, _total_field(regions, members)
    known = economy.read_economy(table, {} if table.has(field) else table.known_counts(*clusters), field)
    clustered = {sector: inside for sector, (inside, _) in clusters.items()}
    starts = Starts.of(network, clustered, None if known is None else known.totals)
    if starts.kind == "land":
        economy.fall_back_to_land(log, "There is no total, and too few industries to stand in for one")
    elif starts.kind == "industries":
        log.tell("Random versions start where the other industries' agglomerations lie, those under test left out.")
    else:
        log.tell("With 40 industries or fewer, random versions start by the totals alone.")
    if known is not None:
        log.tell(f"They start in regions as large as each industry's own, going by {known.source}.")
    return starts


def _caveat(members: Members, starts: Starts) -> str | None:
    if starts.kind == "land":
        return (
            "Against land, towns alone would give a significant result: industries that only follow people come out as "
            "coordinated, and often as widely spaced. To learn more than that, compare with the economy."
        )
    if members.distinct("against") != ["economy"]:
        return (
            "The members table does not come from clusters found against the economy, so towns alone could give a "
            "significant result. Find the clusters against the economy, and test those."
        )
    return None


def refined_tests(
    inputs: Inputs,
    log: Log,
    test: MonteCarlo,
    names: Mapping[Key, str],
    run: Callable[[list[Key], MonteCarlo, Progress], Mapping[Key, DistanceTest]],
    budget: float | None = None,
) -> tuple[list[DistanceTest], str | None]:
    """The tests, with more replicates for those that the adjustment would hide; and a warning if some still are."""
    from ....algorithms.refinement import refine

    keys = list(names)
    tests = dict(run(keys, test, log.stage("Placing agglomerations at random", 0.2, 0.85)))

    def retest(rows: Ints, more: MonteCarlo, progress: Progress) -> list[float]:
        tests.update(run([keys[row] for row in rows], more, progress))
        return [tests[keys[row]].p_value for row in rows]

    p_values = [tests[key].p_value for key in keys]
    refined = refine(p_values, test, retest, budget=budget, progress=part(log.progress, 0.85, 0.95))
    return [tests[key] for key in keys], SIMULATIONS.tell_refined(inputs, log, list(names.values()), refined)


def test_columns(log: Log, setting: Setting, names: Sequence[str], tests: Sequence[DistanceTest]) -> dict[str, Any]:
    """The result fields of both tests, with warnings of what they could not use."""
    import numpy as np

    from ....algorithms.significance import benjamini_hochberg

    if alone := [name for name, test in zip(names, tests) if test.unreachable]:
        log.warn(f"An agglomeration that has no other, or no route to one, is left out, in {examples(alone, 20)}.")
    crowded = {name: test for name, test in zip(names, tests) if np.isnan(test.simulated).any()}
    if some := [name for name, test in crowded.items() if not np.isnan(test.p_value)]:
        log.warn(f"Some random placements found no room and do not count, in {examples(some, 20)}.")
    if most := [name for name, test in crowded.items() if np.isnan(test.p_value)]:
        log.warn(f"Too few random placements found room, so there is no p-value for {examples(most, 20)}.")
    observed, expected, p_values = (
        np.array([getattr(test, name) for test in tests]) for name in ("observed", "expected", "p_value")
    )
    return {
        "observed": observed,
        "expected": expected,
        "ratio": observed / np.where(expected > 0, expected, np.nan),
        "p_value": p_values,
        "p_adjusted": benjamini_hochberg(p_values),
        "unit": [setting.unit] * len(tests),
        "starts": [setting.starts.kind] * len(tests),
    }
