"""The toolbox algorithm ``concentrationindices``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms import InputError, MonteCarlo, Progress
from ...algorithms.errors import examples
from ...algorithms.progress import part, steps
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import (
    AREA_FIELD,
    COUNT_FIELDS,
    REGIONS,
    REPORT,
    SECTOR_NAMES,
    SEED,
    THREADS,
    Simulations,
)
from ..framework.declarations import TABLE, Field, Layer, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .industry_counts import ID_FIELD, TOTAL_FIELD, Reservation, note_units, read_counts, total_in_words

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats, Ints
    from ...ui.reports.wording import SectorNames

PLANTS = Layer(
    "PLANTS",
    "Establishments, if the counts are jobs",
    "Their sizes let Ellison and Glaeser's index allow for large plants. Left out, each unit counted is one plant.",
    TABLE,
    optional=True,
)
PLANT_SECTOR_FIELD = Field(
    "PLANT_SECTOR_FIELD", "Their sector", "Its codes are the count fields' names.", PLANTS, optional=True
)
PLANT_SIZE_FIELD = Field("PLANT_SIZE_FIELD", "Their jobs", "Each establishment's employment.", PLANTS, optional=True)
SIMULATIONS = Simulations("Throws of each industry's plants at the map, to test Ellison and Glaeser's index.", 999)
OUTPUT = Sink("OUTPUT", "Concentration indices", "A row for each industry.")
COAGGLOMERATION = Sink("COAGGLOMERATION", "Coagglomeration", "A row for each pair of industries.", default=False)
_SPARE_THROWS = 50_000
_INDICES = "count gini ellison_glaeser eg_z p_value plant_herfindahl d_index herfindahl krugman theil arriaga"


class ConcentrationIndices(Algorithm):
    ID = "concentrationindices"
    TITLE = "Concentration indices (Gini, Ellison-Glaeser and others)"
    GROUP = Group.CONCENTRATION
    TAGS = "Gini, Ellison, Glaeser, Herfindahl, Krugman, Theil, Arriaga, coagglomeration"
    MANUAL = "regional.md"
    PARAMETERS = (
        REGIONS,
        COUNT_FIELDS,
        TOTAL_FIELD,
        SECTOR_NAMES,
        AREA_FIELD,
        ID_FIELD,
        PLANTS,
        PLANT_SECTOR_FIELD,
        PLANT_SIZE_FIELD,
        SIMULATIONS,
        SEED,
        THREADS,
        OUTPUT,
        COAGGLOMERATION,
        REPORT,
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.regional import coagglomeration, concentration
        from ...algorithms.significance import benjamini_hochberg
        from ...ui.captions import Caption
        from ...ui.reports.regional.index_findings import IndexFindings
        from ...ui.reports.wording import SectorNames, tested_by
        from ..layers.reading.count_fields import USUAL_IDS, covered
        from ..layers.reading.names import sector_titles
        from ..layers.reading.regions import read_regions
        from ..layers.writing.columns import each, titled
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table

        fields, progress = (COUNT_FIELDS, TOTAL_FIELD, AREA_FIELD, *USUAL_IDS), log.stage("Reading", 0, 0.3)
        regions = read_regions(inputs, log, REGIONS, ID_FIELD, fields, progress, all_levels=True)
        regions = covered(regions, [COUNT_FIELDS], TOTAL_FIELD)
        (counts, totals), areas = read_counts(log, regions.table), regions.areas(AREA_FIELD)
        if totals is None:
            log.warn("One industry and no total field: the indices that compare with the total are left empty.")
        present = [name for name, values in counts.items() if values.any()]
        names = SectorNames(sector_titles(inputs, log, SECTOR_NAMES, list(counts)))
        plants = _plant_sizes(inputs, log, present)
        results = {
            name: concentration(counts[name], totals, areas, plants.get(name))
            for name in steps(present, log.stage("Computing", 0.4, 0.45))
        }
        if single := [name for name, result in results.items() if result.plant_herfindahl >= 1]:
            log.warn(f"A single plant has no Ellison-Glaeser index: {examples(names.each(single), 20)}.")
        columns = {
            "sector": np.array(list(counts), dtype=object),
            **{name: each(counts, results, name) for name in _INDICES.split()},
        }
        tested = {name: counts[name] for name in present}
        p_values, notes = ({}, []) if totals is None else _tested(inputs, log, tested, totals, plants, names)
        columns["p_value"] = np.array([p_values.get(name, np.nan) for name in counts])
        columns["p_adjusted"] = benjamini_hochberg(columns["p_value"])
        write_table(outputs, OUTPUT, titled(columns, names.titles))

        first, second = np.triu_indices(len(present) * (totals is not None), 1)
        together = np.empty((0, 0)) if totals is None else coagglomeration([counts[name] for name in present], totals)
        codes = np.array(present, dtype=object)
        pairs = {"sector": codes[first], "neighbour": codes[second], "coagglomeration": together[first, second]}
        write_table(outputs, COAGGLOMERATION, titled(pairs, names.titles), progress=log.stage("Writing", 0.8, 0.9))

        findings, caveats = IndexFindings(columns, names), [text for note in notes for text in note.caveats]
        method = "The D index, against the land; not tested against chance."
        if totals is not None:
            index = f"Ellison and Glaeser's (1997) index, against {total_in_words(regions.table)}"
            method = f"{index}; {tested_by(SIMULATIONS.value(inputs), 'random placements')}."
        outputs.describe(OUTPUT, Caption(findings.pages(), method=method, caveats=caveats))
        together_by = "Coagglomeration index (Ellison, Glaeser and Kerr 2010); not tested against chance."
        outputs.describe(COAGGLOMERATION, Caption(findings.pair_pages(present, together), method=together_by))
        if outputs.wants(REPORT):
            from ...ui.reports.regional.concentration_report import concentration_report

            write_report(
                outputs, REPORT, concentration_report(findings, method, pairs, [note.in_full for note in notes])
            )


def _tested(
    inputs: Inputs, log: Log, counts: dict[str, Floats], totals: Floats, plants: dict[str, Floats], titles: SectorNames
) -> tuple[dict[str, float], list[Reservation]]:
    """The p-values, and what the verdict must add to them."""
    from ...algorithms.refinement import refine
    from ...algorithms.regional import dartboard_test

    SIMULATIONS.warn_if_too_few(inputs, log)
    test, progress = SIMULATIONS.test(inputs), log.stage("Throwing plants at the map", 0.45, 0.8)
    first = dartboard_test(counts, totals, plants, test=test, progress=part(progress, 0, 0.6))
    names = list(first)

    def retest(rows: Ints, more: MonteCarlo, share: Progress) -> list[float]:
        chosen = {names[row]: counts[names[row]] for row in rows}
        return [*dartboard_test(chosen, totals, plants, test=more, progress=share).values()]

    budget = max(2 * test.replicates, _SPARE_THROWS)
    refined = refine([*first.values()], test, retest, budget=budget, together=True, progress=part(progress, 0.6, 1))
    too_few = SIMULATIONS.tell_refined(inputs, log, titles.each(names), refined)
    notes = [Reservation(too_few, [too_few])] if too_few else []
    if unsized := {name: values for name, values in counts.items() if name not in plants}:
        remedy = f"Use counts of establishments, or for jobs fill in “{PLANTS.label}”."
        notes.append(note_units(log, unsized, totals, titles, remedy))
    return dict(zip(names, refined.p_values.tolist())), notes


def _plant_sizes(inputs: Inputs, log: Log, sectors: list[str]) -> dict[str, Floats]:
    from ...algorithms.numerics.arrays import groups
    from ..layers.codes import match_sectors, numbered
    from ..layers.reading.table_reader import read_table

    if not PLANTS.is_given(inputs):
        return {}
    if not (PLANT_SECTOR_FIELD.is_given(inputs) and PLANT_SIZE_FIELD.is_given(inputs)):
        raise InputError(f"{PLANTS.label}: choose the fields with their sector and their jobs too.")
    table = read_table(
        inputs, log, PLANTS, [PLANT_SECTOR_FIELD, PLANT_SIZE_FIELD], progress=log.stage("Reading the plants", 0.3, 0.4)
    )
    table = table.with_codes(PLANT_SECTOR_FIELD).with_numbers(PLANT_SIZE_FIELD)
    sizes, (kinds, codes) = table.counts(PLANT_SIZE_FIELD), numbered(table.codes(PLANT_SECTOR_FIELD))
    rows = groups(match_sectors(codes, sectors)[kinds], len(sectors))
    found = {name: sizes[at] for name, at in zip(sectors, rows) if sizes[at].any()}
    if missing := [name for name in sectors if name not in found]:
        log.warn(f"No establishment has the sector {examples(missing, 20)}, so each unit counted there is one plant.")
    return found
