"""The industries of a search: their counts, what they are set against, and what limits their results."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Floats
from ..framework.common_parameters import COUNT_FIELDS
from ..framework.log import Log
from ..layers.table import Table
from .economy import TOTAL_FIELD, Economy, fall_back_to_land, mention_missing_totals, obstacle, read_economy


class Industries(NamedTuple):
    counts: dict[str, Floats]
    searched: dict[str, Floats]
    """Those of the counts that can have a result."""
    against: str
    economy: Economy | None
    obstacles: dict[str, str]
    """For each industry that can have no cluster, why."""
    caveats: list[str]


def read_industries(log: Log, table: Table, against: str, min_quotient: float) -> Industries:
    counts = table.known_counts(COUNT_FIELDS)
    searched, obstacles = _searchable(log, counts), {}
    against, economy = _comparison(log, table, counts, against)
    if economy is not None and against == "economy":
        searched = _covered(log, searched, economy)
        obstacles = _obstacles(log, searched, economy, min_quotient)
    return Industries(counts, searched, against, economy, obstacles, _caveats(log, searched, economy))


def _searchable(log: Log, counts: dict[str, Floats]) -> dict[str, Floats]:
    """The industries that are large enough to have a cluster."""
    small = [sector for sector, values in counts.items() if values.sum() < 2]
    if len(small) == len(counts):
        raise InputError(
            f"There are no counts to search: each chosen field ({examples(small)}) adds up to less than two "
            "establishments. Choose the fields that hold establishments per region."
        )
    if small:
        log.warn(f"Fewer than two establishments, so no result for {examples(small, 20)}.")
    if fractional := [sector for sector, values in counts.items() if (values % 1).any()]:
        log.warn(f"Not whole numbers: {examples(fractional)}. The method takes each unit for one establishment.")
    return {sector: values for sector, values in counts.items() if sector not in small}


def _comparison(log: Log, table: Table, counts: Mapping[str, Floats], against: str) -> tuple[str, Economy | None]:
    """What the clusters are found against, and the economy if that is known."""
    economy = read_economy(table, counts)
    if economy is None:
        return fall_back_to_land(log, "There is one industry and no total") if against == "economy" else against, None
    log.tell(f"Clusters are found against {'the economy' if against == 'economy' else 'land'}.")
    log.tell(f"The economy is {economy.source}.")
    mention_missing_totals(table, economy, counts)
    return against, economy


def _covered(log: Log, industries: dict[str, Floats], economy: Economy) -> dict[str, Floats]:
    """The industries that have establishments somewhere where the economy is known."""
    covered = {sector: values for sector, values in industries.items() if values[economy.totals > 0].any()}
    if outside := examples((sector for sector in industries if sector not in covered), 20):
        if not covered:
            raise InputError(f"No region that holds {outside} has a total in {economy.source}. Choose another total.")
        log.warn(f"No region that holds them has a total, so no result for {outside}.")
    return covered


def _obstacles(log: Log, industries: Mapping[str, Floats], economy: Economy, min_quotient: float) -> dict[str, str]:
    found = {sector: why for sector, counts in industries.items() if (why := obstacle(economy, counts, min_quotient))}
    for sector, why in found.items():
        log.warn(f"{sector} can have no cluster: {why}.")
    return found


def _caveats(log: Log, industries: Mapping[str, Floats], economy: Economy | None) -> list[str]:
    """What changes the reading of every result, and so stands with the findings."""
    said = []
    if withheld := [sector for sector, counts in industries.items() if _lacks_small_counts(counts)]:
        said.append(
            f"No region has just 1 or 2 establishments of {examples(withheld)}. If such counts were withheld, "
            "industries look more clustered than they are, and small ones most."
        )
        log.warn(said[-1])
    if economy is not None:
        said += _misfits(log, industries, economy)
    if economy is not None and economy.field is None:
        said.append(
            f"The economy is here {economy.source}, so the industries are set against each other. If they are "
            f"not all there are, choose a field under “{TOTAL_FIELD.label}”."
        )
    return said


def _misfits(log: Log, industries: Mapping[str, Floats], economy: Economy) -> list[str]:
    """Where the counts and the totals do not go together."""
    said, known = [], economy.totals > 0
    if larger := [sector for sector, counts in industries.items() if (counts > economy.totals)[known].any()]:
        said.append(
            f"Some regions have more of {examples(larger)} than their total. If the counts are jobs, one large "
            "employer passes for a cluster, and the p-values are far too small: count establishments."
        )
        log.warn(said[-1])
    if lost := [sector for sector, counts in industries.items() if counts[~known].sum() > 0.05 * counts.sum()]:
        said.append(
            f"Over 5% of the establishments of {examples(lost)} are in regions with no total. Those are taken not to "
            "specialise, which can hide or split a cluster. Fill in their totals."
        )
    return said


def _lacks_small_counts(counts: Floats) -> bool:
    """Many zeros and some counts just above 2, with none between."""
    return bool(counts[counts > 0].min() > 2 and (counts == 0).mean() > 0.1 and ((counts > 0) & (counts <= 5)).any())
