"""The table of regions by industries in which related ones are sought."""

from __future__ import annotations

import numpy as np

from ....algorithms import InputError, Progress
from ....algorithms.errors import examples
from ....algorithms.numerics.arrays import Ints
from ....ui.reports.regional.relatedness.industry_space import Economy
from ....ui.reports.wording import SectorNames
from ...framework.common_parameters import COUNT_FIELDS, NAME_FIELD, OPTIONAL_ID_FIELD, REGIONS, SECTOR_NAMES
from ...framework.declarations import Text
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...layers.code_levels import Levels
from ...layers.codes import match, rejoined
from ...layers.reading.count_fields import USUAL_IDS, counted_level
from ...layers.reading.names import name_fields, region_names, sector_titles
from ...layers.reading.regions import Regions, read_regions

_LARGEST = 3


def read_economy(inputs: Inputs, log: Log, progress: Progress, everything: bool) -> tuple[Regions, Economy]:
    """All regions, and the sectors that have counts of their own, sorted."""
    fields = (COUNT_FIELDS, *USUAL_IDS, *name_fields(inputs, NAME_FIELD))
    regions = read_regions(
        inputs, log, REGIONS, OPTIONAL_ID_FIELD, fields, progress, everything=everything, all_levels=True
    )
    regions = counted_level(regions, [COUNT_FIELDS])
    table = regions.table
    counts = {name: table.counts(name) for name in sorted(table.names(COUNT_FIELDS))}
    is_empty = ~np.any([values > 0 for values in counts.values()], axis=0)
    table.mention(is_empty, "with no count above 0", "no complexity and no opportunities")
    table.take(~is_empty).known_counts(COUNT_FIELDS)  # It warns of the unknown ones, which count as 0.
    if empty := [name for name, values in counts.items() if not (values > 0).any()]:
        log.warn(f"These industries have no count above 0, and are left out: {examples(empty, 20)}.")
    if totals := sorted(Levels.of(counts).parts):
        log.warn(f"These fields are totals of others, and are left out: {examples(totals, 20)}.")
    if len(sectors := [name for name in counts if name not in empty and name not in totals]) < 2:
        raise InputError(f"{COUNT_FIELDS.label}: relating takes two or more industries with counts. Choose more.")
    log.tell("A region specialises in an industry if that has a location quotient of 1 or more among the chosen ones.")
    return regions, Economy(
        np.nan_to_num(np.column_stack([counts[name] for name in sectors])),
        np.array(sectors, dtype=object),
        SectorNames(sector_titles(inputs, log, SECTOR_NAMES, sectors)),
        regions.ids,
        region_names(log, regions, NAME_FIELD),
    )


def profiled(inputs: Inputs, parameter: Text, economy: Economy) -> Ints:
    """The regions with the listed ids or names, or else the largest few."""
    names = np.array([name.casefold() for name in economy.places], dtype=object)
    rows: list[int] = []
    for item in rejoined(parameter.value(inputs).split(","), ",", lambda text: text.strip().casefold() in names):
        by_id = match([item.strip()], economy.ids)
        if not len(found := by_id[by_id >= 0] if by_id[0] >= 0 else np.flatnonzero(names == item.strip().casefold())):
            raise InputError(
                f"{parameter.label}: “{item.strip()}” is no region's id ({examples(economy.ids)}) or name "
                f"({examples(economy.places)}). Correct it, or choose the fields that hold them."
            )
        rows += found.tolist()
    return np.array([*dict.fromkeys(rows)]) if rows else np.argsort(-economy.totals, kind="stable")[:_LARGEST]
