"""A long table, or points, as counts by period, region and sector."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...algorithms import InputError, Progress, memory
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import part, steps
from ...algorithms.regional.profiles import STRONG_QUOTIENT
from ...ui.reports.builder import percent
from ...ui.reports.regional.regional_economy import History
from ...ui.reports.wording import SectorNames
from ..framework.common_parameters import FILTER, NAME_FIELD, OPTIONAL_ID_FIELD, REGIONS, SECTOR_NAMES
from ..framework.declarations import Field
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.code_levels import Levels
from ..layers.codes import natural_key
from ..layers.counting.count_parameters import SECTOR_FIELD, WEIGHT_FIELD
from ..layers.counting.region_rows import Located, read_located
from ..layers.counting.sector_counts import by_code
from ..layers.counting.table_checks import check_rows, matched_share
from ..layers.periods import by_period
from ..layers.reading.names import name_fields, region_names, sector_titles
from ..layers.reading.regions import Regions, read_regions
from ..layers.reading.sectors import refuse_ids_as_sectors
from .industry_counts import Reservation, note_units

_PLAIN_WORDS = ("establishments", "firms", "businesses", "jobs", "employees", "workers", "employment")
_OF_JOBS = re.compile(
    r"(?i)^(emp(?!r)|jobs?|workers|fte)(?![a-z])|employ(?!er)|emploi|empleo|besch(ä|ae)ftigte|addetti"
)
_REMEDY = "For “strong”, count establishments; quotients and growth hold either way."


def read_history(
    inputs: Inputs, log: Log, period_field: Field, progress: Progress
) -> tuple[Regions, History, Reservation]:
    """The regions, their counts, and what must be said of a test on those."""
    fields, reading = name_fields(inputs, NAME_FIELD), part(progress, 0, 0.2)
    regions = read_regions(inputs, log, REGIONS, OPTIONAL_ID_FIELD, fields, reading, everything=True, all_levels=True)
    located = read_located(inputs, log, regions, part(progress, 0.2, 0.7), [period_field])
    refuse_ids_as_sectors(inputs, located.table, SECTOR_FIELD)
    matched_share(log, located)
    log.check_cancelled()
    periods, regions = _periods(log, located, period_field), located.regions
    log.check_cancelled()
    size = len(set(located.table.codes(SECTOR_FIELD)))
    each = 8 * len(regions) * (2 * len(periods) + 16)
    memory.require(
        size * each,
        f"{counted(size, 'sector')} in {counted(len(regions), 'region')}",
        f"Use at most {int(memory.available() // each):,} sectors, or fewer regions.",
    )
    levels = []
    for own in steps(periods.values(), part(progress, 0.7, 1)):
        check_rows(inputs, log, own)
        log.check_cancelled()
        levels.append(by_code(own))
    sectors, counts = _finest(log, levels, len(regions))
    if idle := [period or "the table" for period, own in zip(periods, counts) if not own.any()]:
        raise InputError(f"All amounts are 0 or missing in {examples(idle)}. Choose another field, or filter the rows.")
    if len(sectors) < 2:
        raise InputError(f"A profile compares sectors, and there is only {sectors[0]}. Choose another sector field.")
    names, table = SectorNames(sector_titles(inputs, log, SECTOR_NAMES, sectors)), located.table
    amount = next(iter(table.names(WEIGHT_FIELD)), "establishments")
    unit = amount.lower() if amount.lower() in _PLAIN_WORDS else f"“{amount}”"
    places = region_names(log, regions, NAME_FIELD)
    codes, is_complete = np.array(sectors, dtype=object), located.are_points or not located.amount_fields
    economy = History(counts, codes, names, regions.ids, places, list(periods), unit, is_complete)
    _note_gaps(log, economy)
    return regions, economy, _reservation(log, economy, located)


def _periods(log: Log, located: Located, field: Field) -> dict[str, Located]:
    if not located.table.has(field):
        log.tell("With no period field, all rows are taken for one date, and there is no growth to split.")
        return {"": located}
    found = by_period(log, located.table.codes(field), least=1)
    return {
        period: located._replace(table=located.table.take(rows), region=located.region[rows])
        for period, rows in found.items()
    }


def _finest(log: Log, levels: Sequence[Levels], regions: int) -> tuple[list[str], Floats]:
    """The sectors that are no totals of others, and their counts. An unknown count adds nothing."""
    totals = {code for own in levels for code in own.parts}
    sectors = sorted({code for own in levels for code in own.counts} - totals, key=natural_key)
    counts = np.zeros((len(levels), regions, len(sectors)))
    for period, own in zip(counts, levels):
        for column, code in enumerate(sectors):
            period[:, column] = np.nan_to_num(own.counts.get(code, 0))
    if unknown := sum(int(np.isnan(own.counts.get(code, 0)).sum()) for own in levels for code in sectors):
        log.warn(f"A profile needs every count, so it takes 0 for {counted(unknown, 'withheld or empty one')}.")
    if totals:
        covered = counts.sum() / sum(np.nansum(own.total()) for own in levels)
        log.warn(
            f"These codes are totals of others, and are left out: {examples(sorted(totals), 20)}. The finest codes "
            f"hold {percent(covered)} of the whole. To profile another level, choose it under “{FILTER.label}”."
        )
    return sectors, counts


def _note_gaps(log: Log, economy: History) -> None:
    """What is missing throughout has no result, and what is missing at times passes for growth or decline."""
    in_region, in_sector = economy.totals > 0, economy.counts.any(axis=1)
    if (empty := ~in_region.any(axis=0)).any():
        log.warn(f"Nothing is counted in {counted(int(empty.sum()), 'region')}: {examples(economy.labels[empty], 10)}.")
    if (unused := ~in_sector.any(axis=0)).any():
        log.warn(f"All counts are 0, so no result for {examples(economy.sectors[unused], 20)}.")
    if not economy.is_complete and (patchy := ~in_region.all(axis=0) & ~empty).any():
        log.warn(
            f"Some periods have nothing for {counted(int(patchy.sum()), 'region')} "
            f"({examples(economy.labels[patchy], 10)}). That counts as their own growth or decline, which is wrong if "
            "the rows are only missing, or the regions' codes changed."
        )
    if (passing := ~in_sector.all(axis=0) & ~unused).any():
        log.warn(
            f"Some periods have nothing of {counted(int(passing.sum()), 'sector')} "
            f"({examples(economy.sectors[passing], 10)}). That counts towards the mix, which is wrong if "
            "the classification changed: then give all periods the same codes."
        )


def _reservation(log: Log, economy: History, located: Located) -> Reservation:
    if any(located.are_points or _OF_JOBS.search(name) for name in located.amount_fields):
        caveat = f"Here “strong” says little more than a quotient of {STRONG_QUOTIENT} or more."
        log.warn(
            f"{caveat} Its test takes each unit of {economy.unit} for a separate establishment, so one large employer "
            f"is enough to pass. {_REMEDY}"
        )
        return Reservation(log.warnings[-1], [caveat])
    latest = dict(zip(economy.sectors, economy.counts[-1].T))
    return note_units(log, latest, economy.totals[-1], economy.names, _REMEDY)
