"""What clusters are set against: the land, or the economy with its totals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...algorithms import InputError
from ...algorithms.errors import examples
from ..framework.common_parameters import REGIONS
from ..framework.declarations import Choice, Field
from ..framework.log import Log

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats
    from ..layers.table import Table

AGAINST = Choice(
    "AGAINST",
    "Compare with",
    "Against the economy, a cluster is where an industry specialises. Against land it is where the industry is dense, "
    "which is mostly where people live. The dialog opens on the economy.",
    {"Land, as in the paper": "land", "The economy": "economy"},
    in_dialog=1,
)
TOTAL_FIELD = Field(
    "TOTAL_FIELD",
    "Size of each region's economy",
    "All its establishments, jobs or people. Left out, the sum of the industries' count fields.",
    REGIONS,
    optional=True,
)


class Economy(NamedTuple):
    totals: Floats
    source: str
    """In words."""
    field: str | None


def read_economy(table: Table, counts: Mapping[str, Floats], field: Field | str = TOTAL_FIELD) -> Economy | None:
    """The totals in the field, else the sum of the counts; None if an industry would only be compared with itself."""
    from ..layers.reading.count_fields import summed

    if table.has(field):
        ((name, totals),) = table.known_counts(field).items()
        if not totals.any():
            raise InputError(f"{TOTAL_FIELD.label}: “{name}” holds only 0 or NULL. Choose another field, or none.")
        return Economy(totals, f"the field “{name}”", name)
    present = {name: values for name, values in counts.items() if values.any()}
    if len(present) < 2:
        return None
    return Economy(summed(table, present), f"the sum of the {len(present):,} industries' count fields", None)


def mention_missing_totals(table: Table, economy: Economy, counts: Mapping[str, Floats]) -> None:
    lacking = economy.totals == 0
    if affected := {name: values for name, values in counts.items() if values[lacking].any()}:
        table.mention(
            lacking & (sum(affected.values()) > 0),
            f"with establishments (of {examples(affected)}) but a total of 0 or none",
            "given the total at which they do not specialise, a quotient of 1",
        )


def obstacle(economy: Economy, counts: Floats, min_quotient: float) -> str | None:
    """Why an industry cannot have a cluster against the economy, if no region reaches the least quotient."""
    known = economy.totals > 0
    share = counts[known].sum() / economy.totals.sum()
    highest = (counts[known] / economy.totals[known]).max() / share
    if (counts <= economy.totals)[known].all() and share > 0.5 and share * min_quotient > 1:
        return (
            f"it is {share:.0%} of the economy, which is {economy.source}, so no place can reach a location quotient "
            f"of {min_quotient:g}. That takes a wider total"
        )
    if highest < min_quotient * (1 - 1e-9):
        return f"no region reaches the least location quotient of {min_quotient:g}, and the highest is {highest:.3g}"
    return None


def fall_back_to_land(log: Log, why: str) -> str:
    log.warn(
        f"{why}, so the comparison is with land and not with the economy. Choose a field under "
        f"“{TOTAL_FIELD.label}” (TOTAL_FIELD), such as all establishments or the population."
    )
    return "land"
