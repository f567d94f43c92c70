"""The toolbox algorithm ``spatialgini``."""

from __future__ import annotations

from dataclasses import replace

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import NEIGHBOUR_DISTANCE, REPORT, SEED, THREADS, UNITS, Simulations
from ..framework.declarations import Field, Headline, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

VALUE_FIELD = Field("VALUE_FIELD", "Value", "An amount of 0 or more, such as income per head.", UNITS)
SIMULATIONS = Simulations("Shuffles of the values, to test whether neighbours are more alike than chance.", 999)
OUTPUT = Sink("OUTPUT", "Spatial Gini", "One row with the coefficient and its two parts.")
GINI = Headline("GINI", "Gini coefficient")
P_VALUE = Headline("P_VALUE", "p-value")


class SpatialGini(Algorithm):
    ID = "spatialgini"
    TITLE = "Is inequality spatial? (spatial Gini)"
    GROUP = Group.CONCENTRATION
    TAGS = "inequality, Gini, neighbours, Rey, Smith"
    MANUAL = "regional.md#spatial-gini"
    PARAMETERS = (UNITS, VALUE_FIELD, NEIGHBOUR_DISTANCE, SIMULATIONS, SEED, THREADS, OUTPUT, REPORT, GINI, P_VALUE)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.regional import spatial_gini
        from ...ui.reports.regional.neighbour_findings import gini_caption
        from ..layers.reading.units import read_units
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table
        from .neighbour_distance import neighbour_distance

        units = read_units(inputs, log, UNITS, None, [VALUE_FIELD], [], log.stage("Reading", 0, 0.3))
        name, values = units.table.name(VALUE_FIELD), units.table.numbers(VALUE_FIELD)
        units.table.refuse(values < 0, f"with a negative “{name}”", "A Gini coefficient needs amounts of 0 or more.")
        within = neighbour_distance(inputs, log, NEIGHBOUR_DISTANCE, units)
        pairs = units.neighbours(within, log.stage("Finding neighbours", 0.3, 0.6))
        result = spatial_gini(values, pairs, SIMULATIONS.test(inputs), log.stage("Shuffling", 0.6, 0.95))
        columns = {"field": [name], "pairs": [len(pairs)], **{key: [value] for key, value in vars(result).items()}}
        write_table(outputs, OUTPUT, columns)
        outputs.headline(GINI, result.gini)
        outputs.headline(P_VALUE, result.p_value)
        caption = gini_caption(name, result, SIMULATIONS.value(inputs))
        caption = replace(caption, caveats=[*units.caveats, *caption.caveats])
        outputs.describe(OUTPUT, caption)
        if outputs.wants(REPORT):
            from ...ui.reports.regional.autocorrelation_report import gini_report

            write_report(outputs, REPORT, gini_report(name, caption, columns, units.canvas, values))
