"""Counts by region, and the totals that they are compared with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...algorithms import InputError
from ...algorithms.errors import examples
from ..framework.common_parameters import COUNT_FIELDS, REGIONS
from ..framework.declarations import Field
from ..framework.log import Log

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats
    from ...ui.reports.wording import SectorNames
    from ..layers.table import Table

TOTAL_FIELD = Field(
    "TOTAL_FIELD", "Total of all industries", "Left out, the sum of the chosen fields.", REGIONS, optional=True
)
ID_FIELD = Field(
    "ID_FIELD",
    "Region id",
    "Rows with one id, such as a region's islands, count as one region. Left out, each row is a region.",
    REGIONS,
    optional=True,
    advanced=True,
)


def read_counts(log: Log, table: Table) -> tuple[dict[str, Floats], Floats | None]:
    """Each industry's counts, and the totals; None if a single industry would only be compared with itself."""
    from ..layers.reading.count_fields import summed

    counts = table.known_counts(COUNT_FIELDS)
    empty = [name for name, values in counts.items() if not values.any()]
    if len(empty) == len(counts):
        raise InputError(f"There are no counts: {examples(empty)} hold only 0 or NULL. Choose other fields.")
    if empty:
        log.warn(f"All counts are 0, so no result for {examples(empty, 20)}.")
    if not table.has(TOTAL_FIELD):
        log.tell("The total is the sum of the chosen fields.")
        return counts, summed(table, counts) if len(counts) - len(empty) > 1 else None
    (totals,) = table.known_counts(TOTAL_FIELD).values()
    for name, values in counts.items():
        table.refuse(
            values > totals * (1 + 1e-9), f"with more in “{name}” than in the total", "Choose a total that includes it."
        )
    return counts, totals


def total_in_words(table: Table) -> str:
    return f"the total in “{table.name(TOTAL_FIELD)}”" if table.has(TOTAL_FIELD) else "the sum of the chosen industries"


class Reservation(NamedTuple):
    """What a verdict must add."""

    in_full: str
    caveats: list[str]
    """For a caption: shorter, and nothing if it does not change the reading."""


def note_units(log: Log, counts: Mapping[str, Floats], totals: Floats, names: SectorNames, remedy: str) -> Reservation:
    """Say what a test takes the counts for, as a warning where they do not look like that."""
    import numpy as np

    from ...algorithms.regional.indices import come_in_lumps
    from ..layers.reading.count_fields import withheld_below

    if least := withheld_below(np.array(list(counts.values()))):
        caveat = f"Counts under {least} seem to be withheld, so what is left looks too specialised."
        log.warn(f"{caveat} Do not trust the p-values of small regions or rare industries, or use broader ones.")
        return Reservation(log.warnings[-1], [caveat])
    if lumpy := names.each(code for code, values in counts.items() if come_in_lumps(values, totals)):
        cause = "look like jobs, or like counts with the small ones withheld, so chance passes for a cluster."
        log.warn(
            f"Do not trust the p-values of {examples(lumpy)}. They take each unit counted for one establishment, and "
            f"these {cause} {remedy}"
        )
        whose = examples(lumpy) if len(lumpy) < 3 else f"{len(lumpy):,} of the {len(counts):,} industries"
        return Reservation(log.warnings[-1], [f"The counts of {whose} {cause}"])
    log.tell(
        f"Each unit counted is taken for one establishment. If they are jobs, chance passes for a cluster. {remedy}"
    )
    return Reservation(log.choices[-1], [])
