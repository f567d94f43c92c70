"""The toolbox algorithm ``correlogram``."""

from __future__ import annotations

from dataclasses import replace

from ...algorithms import InputError
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT, SEED, THREADS, UNITS, Simulations
from ..framework.declarations import Choice, Distance, Field, Headline, Integer, Sink, Switch
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

VALUE_FIELD = Field("VALUE_FIELD", "Value", "Such as a density, a rate or a model's residuals.", UNITS)
LAGS = Choice(
    "LAGS",
    "Group pairs by",
    "Contiguity counts the borders between two polygons.",
    {"Distance band": "distance", "Order of contiguity": "contiguity"},
)
BANDS = Integer("BANDS", "Number of bands or orders", "How far out to look.", default=8, least=1, most=200)
BAND_WIDTH = Distance("BAND_WIDTH", "Width of a band", "Left out, the typical distance to the sixth-nearest unit.")
ROW_STANDARDISE = Switch(
    "ROW_STANDARDISE",
    "Row-standardise the weights",
    "Each unit counts the same, however many neighbours it has.",
    default=True,
    advanced=True,
)
SIMULATIONS = Simulations("Shuffles of the values, for the bands of chance and the p-values.", 999)
OUTPUT = Sink("OUTPUT", "Correlogram", "A row for each band.")
MORAN = Headline("MORAN", "Moran's I in the first band")
GEARY = Headline("GEARY", "Geary's C in the first band")


class Correlogram(Algorithm):
    ID = "correlogram"
    TITLE = "How far are neighbours alike? (correlogram)"
    GROUP = Group.CONCENTRATION
    TAGS = "Moran, Geary, spatial autocorrelation, residuals"
    MANUAL = "regional.md#correlogram"
    PARAMETERS = (
        UNITS,
        VALUE_FIELD,
        LAGS,
        BANDS,
        BAND_WIDTH,
        ROW_STANDARDISE,
        SIMULATIONS,
        SEED,
        THREADS,
        OUTPUT,
        REPORT,
        MORAN,
        GEARY,
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.geometry.neighbours import round_distance
        from ...algorithms.regional import contiguity_orders, correlogram, distance_bands
        from ...ui.reports.regional.neighbour_findings import correlogram_caption
        from ..layers.reading.units import read_units
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table
        from .neighbour_distance import neighbour_distance

        units = read_units(inputs, log, UNITS, None, [VALUE_FIELD], [], log.stage("Reading", 0, 0.15))
        count, progress = BANDS.value(inputs), log.stage("Finding neighbours", 0.15, 0.3)
        limits = np.full(count + 1, np.nan)
        if LAGS.value(inputs) == "contiguity":
            if units.mosaic is None:
                raise InputError(
                    "Points do not touch, so they have no orders of contiguity. Group pairs by distance band."
                )
            bands = contiguity_orders(units.neighbours(None, progress), len(units.ids), count, progress)
        else:
            width = neighbour_distance(inputs, log, BAND_WIDTH, units, count) or round_distance(units.centres, 6)
            limits = np.arange(count + 1) * width
            log.tell(f"Bands are {limits[1]:.4g} km wide.")
            bands = distance_bands(units.centres, limits[1:].tolist(), progress)
        units.table.mention(np.diff(bands[0].indptr) == 0, "with no neighbour in the first band", "in no pair there")
        result = correlogram(
            units.table.numbers(VALUE_FIELD),
            bands,
            row_standardise=ROW_STANDARDISE.value(inputs),
            test=SIMULATIONS.test(inputs),
            progress=log.stage("Shuffling", 0.3, 0.95),
        )
        columns = {"band": np.arange(count) + 1, "from_km": limits[:-1], "to_km": limits[1:], "pairs": result.pairs}
        for name, each in (("moran", result.moran), ("geary", result.geary)):
            columns.update(
                {name: each.value, f"{name}_lo": each.low, f"{name}_hi": each.high, f"{name}_p": each.p_value}
            )
        write_table(outputs, OUTPUT, columns)
        outputs.headline(MORAN, result.moran.value[0])
        outputs.headline(GEARY, result.geary.value[0])
        name = units.table.name(VALUE_FIELD)
        caption = correlogram_caption(name, result, limits, SIMULATIONS.value(inputs))
        caption = replace(caption, caveats=[*units.caveats, *caption.caveats])
        outputs.describe(OUTPUT, caption)
        if outputs.wants(REPORT):
            from ...ui.reports.regional.autocorrelation_report import correlogram_report

            write_report(outputs, REPORT, correlogram_report(name, caption, result, columns))
