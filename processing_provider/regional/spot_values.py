"""The values in which ``hotspots`` looks, and what its user should know of them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from ...algorithms import Progress
from ...algorithms.errors import counted, examples
from ...algorithms.progress import part
from ..framework.common_parameters import NEIGHBOUR_DISTANCE, PERIOD_NAMES, SECTOR_NAMES, Simulations
from ..framework.common_parameters import UNITS as INPUT
from ..framework.declarations import Field
from ..framework.inputs import Inputs
from ..framework.log import Log

if TYPE_CHECKING:
    import numpy as np

    from ...algorithms.numerics.arrays import Bools, Ints, Texts
    from ...algorithms.regional import HotSpots
    from ...ui.reports.regional.spot_findings import Variable
    from ..layers.reading.units import Units

VALUE_FIELD = Field(
    "VALUE_FIELD", "Value", "A count, such as an industry's establishments, or any other number.", INPUT
)
BASE_FIELD = Field(
    "BASE_FIELD",
    "Base, for a rate",
    "What the value is counted among, such as all establishments or people. Left out, the values are compared as they "
    "are, and counts are highest wherever people are.",
    INPUT,
    optional=True,
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Name",
    "Names the places in results. Left out, a field called “name”, else the id.",
    INPUT,
    optional=True,
)
ID_FIELD = Field(
    "ID_FIELD",
    "Id",
    "It tells places of one name apart. Polygons with one id, such as a region's islands, count as one.",
    INPUT,
    optional=True,
)
SIMULATIONS = Simulations("Random sets of neighbours. Many regions need many, and they take seconds.", 999_999)
_SKEWED = 2
"""Counts whose mean is so many times their median follow the size of their places."""


class Read(NamedTuple):
    units: Units
    names: Texts
    is_known: Bools
    """The units that take part. The variable and the pairs are of these alone."""
    variable: Variable
    pairs: Ints

    def spread(self, results: np.ndarray) -> np.ndarray:
        """As a column for all units."""
        import numpy as np

        column = np.ma.masked_all(len(self.is_known), results.dtype)
        column[self.is_known] = results
        if results.dtype == object:
            return np.array(column.tolist(), dtype=object)
        return column.filled(np.nan) if results.dtype == float else column


def read_values(inputs: Inputs, log: Log, progress: Progress) -> Read:
    import numpy as np

    from ...ui.reports.regional.spot_findings import Variable
    from ...ui.reports.wording import told_apart
    from ..layers.reading.names import name_fields, region_names, sector_titles
    from ..layers.reading.units import read_units
    from .neighbour_distance import neighbour_distance

    fields = [VALUE_FIELD, BASE_FIELD], [*name_fields(inputs, NAME_FIELD), *PERIOD_NAMES]
    units = read_units(
        inputs, log, INPUT, ID_FIELD, *fields, part(progress, 0, 0.6), everything=True, keep_unknown=True
    )
    table, field = units.table, units.table.name(VALUE_FIELD)
    bases = table.counts(BASE_FIELD) if table.has(BASE_FIELD) else None
    values = table.numbers(VALUE_FIELD, adds_up=bases is not None)
    table.refuse(
        (values < 0) & (bases is not None),
        f"with a negative “{field}”",
        "A base is for counts. For a balance or a change per head, work out that rate and leave the base out.",
    )
    names, is_known = region_names(log, units, NAME_FIELD), np.isfinite(values)
    lacking = {f"no number in “{field}” (if NULL means 0, fill that in)": ~is_known}
    if bases is not None:
        lacking["a base of 0 or none"] = is_known & ~(bases > 0)
        is_known &= bases > 0
    unit = "point" if units.mosaic is None else "region"
    for what, rows in lacking.items():
        if rows.any():
            log.warn(
                f"Left out, with NULL for results: {counted(rows.sum(), unit)} with {what}: {examples(names[rows])}."
            )

    pairs = units.neighbours(neighbour_distance(inputs, log, NEIGHBOUR_DISTANCE, units), part(progress, 0.6, 1))
    pairs = (np.cumsum(is_known) - 1)[pairs[is_known[pairs].all(axis=1)]]
    titles = sector_titles(inputs, log, SECTOR_NAMES, [field])
    variable = Variable(
        title=titles[field] if titles else f"“{field}”",
        base=f"“{table.name(BASE_FIELD)}”" if bases is not None else "",
        unit=unit,
        names=(told_apart(names, units.ids) if table.has(ID_FIELD) else names)[is_known],
        values=values[is_known],
        bases=None if bases is None else bases[is_known],
    )
    return Read(units, names, is_known, variable, pairs)


def caveats(inputs: Inputs, log: Log, read: Read, result: HotSpots) -> list[str]:
    """What must be read with the map. The log gets that, and the remedies."""
    import numpy as np

    from ...algorithms.regional.indices import come_in_lumps
    from ...algorithms.significance import LEVEL
    from ..layers.reading.count_fields import withheld_below
    from ..layers.reading.points import pooled_periods

    variable, said = read.variable, list(read.units.caveats)
    if read.units.mosaic is None:
        said += pooled_periods(read.units.table)

    def warn(caveat: str, remedy: str) -> None:
        log.warn(f"{caveat} {remedy}")
        said.append(caveat)

    if (alone := result.neighbours == 0).any():
        log.warn(
            f"No neighbours, and so no result, for {alone.sum():,} of {len(alone):,} {variable.unit}s "
            f"({examples(variable.names[alone])}). To include them, give a distance under “{NEIGHBOUR_DISTANCE.label}”."
        )
    values, are_whole = variable.values, not (variable.values % 1).any()
    if variable.bases is None and are_whole and values.min() >= 0 and values.mean() > _SKEWED * np.median(values):
        warn(
            "The values look like counts, which are high wherever there is much of everything.",
            f"To see where there is more than usual, choose a total under “{BASE_FIELD.label}”.",
        )
    elif variable.bases is not None and (least := withheld_below(values)):
        warn(
            f"Counts under {least} seem to be withheld, so small spots may be false.",
            "Larger regions or a broader industry lose less.",
        )
    elif variable.bases is not None and come_in_lumps(values, variable.bases):
        warn(
            "The values are not counts of single things, so small spots may be chance.",
            "They look like jobs or money. Establishments or people are safer.",
        )
    replicates, tested = SIMULATIONS.value(inputs), int(np.isfinite(result.p_value).sum())
    fewest = math.ceil(2 * tested / ((replicates + 1) * LEVEL))
    if fewest > 1 and replicates < SIMULATIONS.default:
        warn(
            f"With {replicates:,} simulations, fewer than {fewest:,} {variable.unit}s could not be told from chance.",
            f"Raise SIMULATIONS to {min(round(2 * tested / LEVEL), SIMULATIONS.default):,} or more.",
        )
    return said
