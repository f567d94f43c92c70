"""The table of regions by industries in which related ones are sought."""

from __future__ import annotations

import numpy as np

from ....algorithms import InputError, Progress
from ....algorithms.errors import counted, examples
from ....ui.reports.regional.regional_economy import Economy
from ....ui.reports.wording import SectorNames
from ...framework.common_parameters import COUNT_FIELDS, NAME_FIELD, OPTIONAL_ID_FIELD, REGIONS, SECTOR_NAMES
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...layers.code_levels import Levels
from ...layers.reading.count_fields import USUAL_IDS, counted_level
from ...layers.reading.names import name_fields, region_names, sector_titles
from ...layers.reading.regions import Regions, read_regions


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
    places = region_names(log, regions, NAME_FIELD)
    if is_empty.any():
        log.warn(
            f"Nothing is counted in {counted(int(is_empty.sum()), 'region')}, so there is no complexity and no "
            f"opportunity: {examples(places[is_empty], 10)}."
        )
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
        places,
    )
