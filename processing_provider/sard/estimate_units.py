"""The toolbox algorithm ``sardestimate``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import UNITS
from ..framework.declarations import GEOMETRIES, Choice, Field, Fields, Sink, Switch
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import ID_FIELD, STAR_SIZE, VALUES, density, unit_space
from .model_search import RESULTS, SEARCH, search_options, write_estimate

START_FIELD = Field("START_FIELD", "Amount at the start", "Such as income, jobs or people.", UNITS)
END_FIELD = Field("END_FIELD", "Amount at the end", "The same, some years later.", UNITS)
AREA_FIELD = Field("AREA_FIELD", "Area in km²", "Left out, each polygon's own.", UNITS, optional=True)
TOPOGRAPHY_FIELD = Field(
    "TOPOGRAPHY_FIELD", "Topography", "A fixed feature that attracts or repels, such as altitude.", UNITS, optional=True
)
CONTROL_FIELDS = Fields(
    "CONTROL_FIELDS", "Controls", "Further regressors for every model.", UNITS, optional=True, advanced=True
)
CONVENTIONS = Choice(
    "CONVENTIONS",
    "Conventions",
    "The paper's tables take derivatives per degree and do not weigh units by area. Use those only to reproduce them.",
    {"Kilometres": "kilometres", "As in the paper's tables": "paper"},
    advanced=True,
)
COMPARE = Switch(
    "COMPARE", "Compare with the SLX, spatial lag and Durbin models", "This takes about ten times as long."
)
ROW_STANDARDISE = Switch(
    "ROW_STANDARDISE", "Row-standardise their weights", "Makes each unit's neighbours weigh 1 in all.", advanced=True
)
OUTPUT = Sink(
    "OUTPUT", "SARD residuals", "The input with the fullest model's regressors, fit and residuals.", GEOMETRIES
)


class SardEstimate(Algorithm):
    ID = "sardestimate"
    TITLE = "Estimate the forces behind growth (SARD)"
    GROUP = Group.GROWTH
    TAGS = "aggregation, repulsion, diffusion, regression, spatial lag, Durbin, Fiaschi, Parenti, Ricci"
    PARAMETERS = (
        *(UNITS, START_FIELD, END_FIELD, VALUES, AREA_FIELD, TOPOGRAPHY_FIELD, ID_FIELD, *SEARCH),
        *(CONTROL_FIELDS, CONVENTIONS, STAR_SIZE, COMPARE, ROW_STANDARDISE, OUTPUT, *RESULTS),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.sard import estimate_sard
        from ...ui.maps import styles
        from ..layers.reading.units import read_units
        from ..layers.writing.table_writer import write_table
        from .regression_tables import unit_columns

        conventions, values = CONVENTIONS.value(inputs), VALUES.value(inputs)
        units = read_units(
            inputs,
            log,
            UNITS,
            ID_FIELD,
            [START_FIELD, END_FIELD, TOPOGRAPHY_FIELD, CONTROL_FIELDS],
            [AREA_FIELD],
            log.stage("Reading", 0, 0.15),
            everything=True,
            centres_inside=conventions != "paper",
        )
        table = units.table
        space = unit_space(
            log, units, AREA_FIELD, conventions, STAR_SIZE.value(inputs), log.stage("Taking derivatives", 0.15, 0.2)
        )
        estimate = estimate_sard(
            space,
            density(units, START_FIELD, space.areas, values == "totals"),
            density(units, END_FIELD, space.areas, values == "totals"),
            table.numbers(TOPOGRAPHY_FIELD) if table.has(TOPOGRAPHY_FIELD) else None,
            controls={name: table.numbers(name) for name in table.names(CONTROL_FIELDS)},
            compare=COMPARE.value(inputs),
            row_standardise=ROW_STANDARDISE.value(inputs),
            progress=log.stage("Fitting the models", 0.2, 0.8),
            **search_options(inputs, log, table.name(START_FIELD), table.name(END_FIELD)),
        )
        columns = unit_columns(estimate)
        style = styles.diverging("residual", columns["residual"])
        write_table(outputs, OUTPUT, columns, copied=table, style=style, progress=log.stage("Writing", 0.8, 0.9))
        roles = {"start": START_FIELD, "end": END_FIELD, "area": AREA_FIELD, "topography": TOPOGRAPHY_FIELD}
        sources = {role: table.name(field) for role, field in roles.items() if table.has(field)}
        write_estimate(inputs, outputs, log, estimate, space, units.canvas, {**sources, "values": values})
