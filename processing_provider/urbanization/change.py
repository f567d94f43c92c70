"""The toolbox algorithm ``urbanizationchange``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.progress import part, parts, steps, waiting
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import (
    ESTABLISHMENTS,
    FILTER,
    REPORT,
    SECTOR_FIELD,
    SECTOR_NAMES,
    SECTORS,
    SEED,
    THREADS,
    Simulations,
)
from ..framework.declarations import POINTS, Field, Headline, Integer, Layer, NewRaster, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .setting import (
    SETTING,
    WEIGHT_FIELD,
    counted_as,
    inside,
    large_sectors,
    make_smoother,
    note_small,
    read_study_area,
)

if TYPE_CHECKING:
    from ...algorithms.refinement import Refined
    from ...algorithms.urbanization import Establishments
    from ..layers.reading.establishments import Sites

PERIOD_FIELD = Field("PERIOD_FIELD", "Period", "Such as a year. Or give a second layer.", ESTABLISHMENTS, optional=True)
ID_FIELD = Field(
    "ID_FIELD",
    "Establishment id",
    "The same in each period. Left out, the periods are taken as separate samples, and if they hold the same "
    "establishments the tests miss real changes.",
    ESTABLISHMENTS,
    optional=True,
)
INPUT_END = Layer(
    "INPUT_END",
    "Establishments in the later period",
    "With the same fields, if there is no period field.",
    POINTS,
    optional=True,
)
SIMULATIONS = Simulations("Random swaps of the establishments' periods, for the tests of change.", 999)
INTERVAL_SIMULATIONS = Integer(
    "INTERVAL_SIMULATIONS",
    "Resamples for the intervals",
    "At most as many as the simulations. Each is decomposed in full, which is slower. Under 39 gives no intervals.",
    default=199,
    advanced=True,
)
OUTPUT = Sink(
    "OUTPUT", "Urbanization change by sector", "Each sector's contributions, from the first period to the last."
)
PERIODS = Sink("PERIODS", "Urbanization by period", "A row for each period.")
CHANGE = NewRaster("CHANGE", "Change in density", "Smoothed density per km², last period less first.")
HEADLINES = (
    Headline("DELTA_U", "Change in the urbanization index"),
    Headline("DELTA_A", "Change in the concentration factor"),
    Headline("DELTA_IME", "Its part from sectors growing or shrinking (IME)"),
    Headline("DELTA_SMS", "Its part from sectors moving (SMS)"),
    Headline("SCALE_EFFECT", "Scale effect on the index"),
    Headline("CONCENTRATION_EFFECT", "Concentration effect on the index"),
    Headline("P_VALUE", "p-value of the change in the index"),
)
_SEPARATE = (
    "The periods were taken as separate samples. If they hold mostly the same establishments, the tests miss real "
    "changes and the intervals are too wide: give the establishment id."
)


class UrbanizationChange(Algorithm):
    ID = "urbanizationchange"
    TITLE = "Change in urbanization, and what drove it"
    GROUP = Group.URBANIZATION
    TAGS = "decomposition, IME, SMS, structural change, Shapley, von Auer, Trede"
    MANUAL = "urbanization.md"
    PARAMETERS = (
        *(ESTABLISHMENTS, PERIOD_FIELD, INPUT_END, ID_FIELD, WEIGHT_FIELD, SECTOR_FIELD, SECTOR_NAMES, SECTORS),
        *(
            FILTER,
            *SETTING,
            SIMULATIONS,
            INTERVAL_SIMULATIONS,
            SEED,
            THREADS,
            OUTPUT,
            PERIODS,
            CHANGE,
            REPORT,
            *HEADLINES,
        ),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.urbanization import urbanization_change
        from ...ui.maps import raster_styles, styles
        from ..layers.reading.names import sector_titles
        from ..layers.reading.sectors import listed
        from ..layers.writing.columns import titled
        from ..layers.writing.files import write_report
        from ..layers.writing.raster_writer import write_raster
        from ..layers.writing.table_writer import write_table
        from .density_rasters import density_image, raster_grid
        from .urbanization_captions import common_caption, density_change, sector_changes
        from .urbanization_tables import change_columns, period_columns

        by_period = _read_periods(inputs, log)
        first = next(iter(by_period.values()))
        if idle := [label for label, sites in by_period.items() if not sites.weight.any()]:
            raise InputError(
                f"There is no employment in the period {examples(idle)}. Filter it out, or choose another field."
            )
        names, frame = first.sectors, first.points.frame
        study_area = read_study_area(inputs, log, frame, log.stage("Laying out the grid", 0.1, 0.11))
        each = parts(by_period.values(), part(log.progress, 0.11, 0.13))
        kept = [inside(sites, study_area, share) for sites, share in each]
        piled = [warning for sites in kept for warning in sites.warn_of_piles()]
        periods = _establishments(log, kept)
        smoother = make_smoother(inputs, log, periods, study_area, part(log.progress, 0.13, 0.15))
        shown, large = (
            listed(inputs, SECTORS, names) or list(range(len(names))),
            [large_sectors(inputs, period) for period in periods],
        )
        titles = sector_titles(inputs, log, SECTOR_NAMES, names)
        called, who = list(titles.values()) if titles else names, counted_as(inputs)
        note_small(log, called, large[0] & large[-1])
        if partial := [name for name, a, b in zip(called, periods[0].totals, periods[-1].totals) if (a > 0) != (b > 0)]:
            log.warn(
                f"Sectors that appear or vanish keep their one density, so their SMS is 0: {examples(partial, 20)}."
            )

        change = urbanization_change(
            periods,
            smoother,
            tested=large[0] & large[-1],
            test=SIMULATIONS.test(inputs),
            interval_replicates=INTERVAL_SIMULATIONS.value(inputs),
            progress=log.stage("Decomposing and testing", 0.15, 0.92),
        )
        caveats = piled[:1] + ([] if change.refined is None else _caveats(inputs, log, called, change.refined))
        sectors = {name: values[shown] for name, values in change_columns(names, periods, change).items()}
        sectors = titled(sectors, titles)
        table = period_columns(list(by_period), periods, change, large)
        write_table(outputs, OUTPUT, sectors)
        write_table(outputs, PERIODS, table)
        grid, progress = raster_grid(smoother, frame), log.stage("Writing", 0.92, 1)
        common = common_caption(smoother, grid, study_area, SIMULATIONS.value(inputs))
        outputs.describe(OUTPUT, sector_changes(common, sectors, who, caveats))
        if outputs.wants(CHANGE) or outputs.wants(REPORT):
            before, after = (
                density_image(smoother, periods[at], slice(None), part(progress, 0, 0.5)) for at in (0, -1)
            )
            gained = after - before
            style = raster_styles.swings(gained, styles.PER_KM2)
            write_raster(outputs, CHANGE, grid, {"change": gained}, style, part(progress, 0.5, 0.8))
            outputs.describe(CHANGE, density_change(common, grid, gained, change, list(by_period), who, caveats))
        start, end, split = change.levels[0], change.levels[-1], change.decomposition
        changes = (end.index - start.index, end.concentration_factor - start.concentration_factor, split.ime, split.sms)
        for headline, value in zip(
            HEADLINES, (*changes, change.scale_effect, change.concentration_effect, change.p_value)
        ):
            outputs.headline(headline, value)
        if outputs.wants(REPORT):
            from ...ui.reports.urbanization.change_report import change_report

            write_report(outputs, REPORT, change_report(change, table, sectors, gained, who, caveats))


def _establishments(log: Log, periods: Sequence[Sites]) -> list[Establishments]:
    from ...algorithms.urbanization import Establishments
    from .panel import followed

    tables = [sites.points.table for sites in periods]
    ids = followed(log, tables, tables[0].name(ID_FIELD)) if tables[0].has(ID_FIELD) else [None] * len(periods)
    return [
        Establishments(sites.points.xy, sites.weight, sites.sector, len(sites.sectors), own)
        for sites, own in zip(periods, ids)
    ]


def _caveats(inputs: Inputs, log: Log, sectors: Sequence[str], refined: Refined) -> list[str]:
    """What must be read with the p-values. Each is also in the log."""
    too_few = SIMULATIONS.tell_refined(inputs, log, sectors, refined)
    if not ID_FIELD.is_given(inputs):
        log.tell(_SEPARATE)
    return [_SEPARATE] * (not ID_FIELD.is_given(inputs)) + ([too_few] if too_few else [])


def _read_periods(inputs: Inputs, log: Log) -> dict[str, Sites]:
    """Each period's establishments, with their sectors numbered alike."""
    from ..layers.periods import by_period
    from ..layers.reading.establishments import read_second, read_sites

    if PERIOD_FIELD.is_given(inputs) == INPUT_END.is_given(inputs):
        raise InputError("Give either a period field, or a second layer with the later period, but not both.")
    progress = log.stage("Reading", 0, 0.1)
    sites = read_sites(
        inputs,
        log,
        ESTABLISHMENTS,
        SECTOR_FIELD,
        WEIGHT_FIELD,
        part(progress, 0, 0.6),
        codes=[PERIOD_FIELD],
        others=[ID_FIELD],
        where=FILTER,
    )
    if INPUT_END.is_given(inputs):
        rest = part(progress, 0.6, 1)
        start, end = read_second(inputs, log, sites, INPUT_END, SECTOR_FIELD, WEIGHT_FIELD, rest, others=[ID_FIELD])
        return {"start": start, "end": end}
    periods = by_period(log, sites.points.table.codes(PERIOD_FIELD), least=2)
    return {label: sites.take(rows).by_themselves() for label, rows in steps(periods.items(), waiting(progress))}
