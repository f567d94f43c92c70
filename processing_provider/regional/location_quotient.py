"""The toolbox algorithm ``locationquotient``."""

from __future__ import annotations

from dataclasses import replace

from ...algorithms import InputError
from ...algorithms.progress import steps
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import COUNT_FIELDS, NAME_FIELD, REGIONS, SECTOR_NAMES
from ..framework.declarations import POLYGONS, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .industry_counts import ID_FIELD, TOTAL_FIELD, note_units, read_counts

OUTPUT = Sink("OUTPUT", "Location quotients", "The regions, with a quotient and p-values for each industry.", POLYGONS)


class LocationQuotient(Algorithm):
    ID = "locationquotient"
    TITLE = "Which regions specialise? (location quotient)"
    GROUP = Group.CLUSTERS
    TAGS = "LQ, specialisation, Balassa, revealed comparative advantage"
    MANUAL = "regional.md"
    PARAMETERS = (REGIONS, COUNT_FIELDS, TOTAL_FIELD, NAME_FIELD, SECTOR_NAMES, ID_FIELD, OUTPUT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.regional import location_quotients
        from ...algorithms.significance import benjamini_hochberg
        from ...ui.maps import sector_styles
        from ...ui.reports.wording import SectorNames
        from ..layers.reading.count_fields import USUAL_IDS, counted_level, uncovered
        from ..layers.reading.names import name_column, name_fields, region_names, sector_titles
        from ..layers.reading.regions import read_regions
        from ..layers.writing.table_writer import require_room_for_sectors, write_table
        from .quotient_caption import quotient_caption

        fields = (COUNT_FIELDS, TOTAL_FIELD, *USUAL_IDS, *name_fields(inputs, NAME_FIELD))
        progress = log.stage("Reading", 0, 0.3)
        regions = read_regions(inputs, log, REGIONS, ID_FIELD, fields, progress, everything=True, all_levels=True)
        sectors = len(regions.table.names(COUNT_FIELDS))
        others = len(regions.table.fields) + len(name_column(regions.table, regions.ids, []))
        require_room_for_sectors(outputs, OUTPUT, COUNT_FIELDS, sectors, fields_each=3, other_fields=others)
        regions = counted_level(regions, [COUNT_FIELDS])
        copied, places = regions.table, region_names(log, regions, NAME_FIELD)
        missing = uncovered(copied, [COUNT_FIELDS], TOTAL_FIELD)
        copied.mention(missing, "with no count at all", "left out of the totals, with NULL for results")
        table = copied.take(~missing)
        counts, totals = read_counts(log, table)
        if totals is None:
            raise InputError(
                "A quotient compares an industry with the total. Choose a total field, or more industries."
            )
        table.mention(totals == 0, "with a total of 0", "no quotient")
        names = SectorNames(sector_titles(inputs, log, SECTOR_NAMES, list(counts)))
        remedy = "For the test, use counts of establishments; the quotients hold either way."
        caveats = note_units(log, counts, totals, names, remedy).caveats
        expected = np.outer([values.sum() for values in counts.values() if values.any()], totals[totals > 0])
        if (thin := np.mean(expected < totals.sum())) > 0.5:
            log.tell(
                f"For {thin:.0%} of the quotients the region expects less than one establishment. The test is cautious "
                "there and misses real specialisation, which larger regions or broader industries would show."
            )
        columns = {}
        for name, values in steps(counts.items(), log.stage("Testing", 0.3, 0.6)):
            quotients, p_values = results = np.full((2, len(copied)), np.nan)
            if values.any():
                results[:, ~missing] = location_quotients(values, totals)
                results[:, np.isnan(copied.counts(name))] = np.nan
            columns.update({f"lq_{name}": quotients, f"p_{name}": p_values, f"q_{name}": benjamini_hochberg(p_values)})
        present = {name: values for name, values in counts.items() if values.any()}
        caption = quotient_caption(regions, places, ~missing, present, totals, columns, names)
        outputs.describe(OUTPUT, replace(caption, caveats=caveats))
        columns.update(name_column(copied, places, columns))
        style = sector_styles.quotients()
        write_table(outputs, OUTPUT, columns, copied=copied, style=style, progress=log.stage("Writing", 0.6, 1))
