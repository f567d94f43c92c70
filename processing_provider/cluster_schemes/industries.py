"""The industries of a search: their counts, what they are set against, and what limits their results."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable, NamedTuple

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Floats
from ..framework.log import Log
from ..layers.reading.count_fields import withheld_below
from ..layers.table import Table
from .economy import TOTAL_FIELD, Economy, fall_back_to_land, mention_missing_totals, obstacle, read_economy


class Caveat(NamedTuple):
    """What changes the reading of some industries' results. A printed page has the fact, and not the remedy."""

    fact: str
    """With {} for the industries."""
    sectors: list[str]
    remedy: str = ""

    def told(self, title: Callable[[str], str]) -> str:
        return f"{self.fact.format(examples(map(title, self.sectors)))} {self.remedy}".rstrip()


class Industries(NamedTuple):
    counts: dict[str, Floats]
    searched: dict[str, Floats]
    """Those of the counts that can have a result."""
    against: str
    economy: Economy | None
    obstacles: dict[str, str]
    """For each industry that can have no cluster, why."""
    caveats: list[Caveat]


def read_industries(
    log: Log, table: Table, counts: dict[str, Floats], title: Callable[[str], str], against: str, min_quotient: float
) -> Industries:
    searched, obstacles = _searchable(log, counts), {}
    against, economy = _comparison(log, table, counts, against)
    if economy is not None and against == "economy":
        searched = _covered(log, searched, economy)
        obstacles = _obstacles(log, searched, economy, min_quotient, title)
    return Industries(counts, searched, against, economy, obstacles, _caveats(log, searched, economy, title))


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


def _obstacles(
    log: Log, industries: Mapping[str, Floats], economy: Economy, min_quotient: float, title: Callable[[str], str]
) -> dict[str, str]:
    found = {sector: why for sector, counts in industries.items() if (why := obstacle(economy, counts, min_quotient))}
    for sector, why in found.items():
        log.warn(f"{title(sector)} can have no cluster: {why}.")
    return found


def _caveats(
    log: Log, industries: Mapping[str, Floats], economy: Economy | None, title: Callable[[str], str]
) -> list[Caveat]:
    withheld = Caveat(
        "No region has just 1 or 2 establishments of {}. If such counts were withheld, industries look more clustered "
        "than they are, and small ones most.",
        [sector for sector, counts in industries.items() if withheld_below(counts)],
    )
    said = [each for each in (withheld, *(_misfits(industries, economy) if economy else ())) if each.sectors]
    for caveat in said:
        log.warn(caveat.told(title))
    if economy is not None and economy.field is None:
        fact = "The economy is here the sum of the count fields, so the industries are set against each other."
        said.append(
            Caveat(
                fact, list(industries), f"If they are not all there are, choose a field under “{TOTAL_FIELD.label}”."
            )
        )
    return said


def _misfits(industries: Mapping[str, Floats], economy: Economy) -> tuple[Caveat, Caveat]:
    """Where the counts and the totals do not go together."""
    known = economy.totals > 0
    return Caveat(
        "Some regions have more of {} than their total. If the counts are jobs, one large employer passes for a "
        "cluster, and the p-values are far too small.",
        [sector for sector, counts in industries.items() if (counts > economy.totals)[known].any()],
        "Count establishments.",
    ), Caveat(
        "Over 5% of the establishments of {} are in regions with no total. Those are taken not to specialise, which "
        "can hide or split a cluster.",
        [sector for sector, counts in industries.items() if counts[~known].sum() > 0.05 * counts.sum()],
        "Fill in their totals.",
    )
