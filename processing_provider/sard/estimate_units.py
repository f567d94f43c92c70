"""The toolbox algorithm ``sardestimate``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms import Progress
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import UNITS
from ..framework.declarations import GEOMETRIES, Choice, Field, Fields, Sink, Switch
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import ID_FIELD, NAME_FIELD, STAR_SIZE, VALUES, density, namer, unit_space, unit_volumes
from .force_search import ESTIMATOR, INTEGRATION, find_forces
from .model_search import RESULTS, SEARCH, search_options, write_estimate

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats
    from ...algorithms.sard.solver.volumes import Volumes

START_FIELD = Field("START_FIELD", "Amount at the start", "Such as income, jobs or people.", UNITS)
END_FIELD = Field("END_FIELD", "Amount at the end", "The same, some years later.", UNITS)
AREA_FIELD = Field("AREA_FIELD", "Area in km²", "Left out, each polygon's own.", UNITS, optional=True)
TOPOGRAPHY_FIELD = Field(
    "TOPOGRAPHY_FIELD", "Topography", "A fixed feature that attracts or repels, such as altitude.", UNITS, optional=True
)
CONTROL_FIELDS = Fields(
    "CONTROL_FIELDS",
    "Controls",
    "What else may explain growth. Every model gets them.",
    UNITS,
    optional=True,
    advanced=True,
)
CONVENTIONS = Choice(
    "CONVENTIONS",
    "Conventions",
    "The paper's tables take derivatives per degree and do not weigh units by area. Use those only to reproduce them: "
    "they give the paper's regression alone.",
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
    "OUTPUT", "SARD residuals", "The input with its growth beyond the model, and the paper's regressors.", GEOMETRIES
)

_GUESSED_AREAS = (
    "The points have no areas, so each got that of the land nearest to it. Where the true areas differ, the densities "
    f"are wrong, and that can hide a force or shrink it. Give “{AREA_FIELD.label}”, or use polygons."
)


class SardEstimate(Algorithm):
    ID = "sardestimate"
    TITLE = "Estimate the forces behind growth (SARD)"
    GROUP = Group.GROWTH
    TAGS = "aggregation, repulsion, diffusion, regression, spatial lag, Durbin, Fiaschi, Parenti, Ricci"
    MANUAL = "sard.md"
    PARAMETERS = (
        *(UNITS, START_FIELD, END_FIELD, VALUES, AREA_FIELD, TOPOGRAPHY_FIELD, ID_FIELD, NAME_FIELD),
        *(*SEARCH, *INTEGRATION),
        *(CONTROL_FIELDS, CONVENTIONS, STAR_SIZE, COMPARE, ROW_STANDARDISE, OUTPUT, *RESULTS),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.sard import estimate_sard
        from ...ui.maps import styles
        from ..layers.reading.names import name_fields
        from ..layers.reading.units import read_units
        from ..layers.writing.table_writer import write_table
        from .captions.estimate_captions import EstimateCaptions
        from .captions.scenes import UnitScene
        from .estimate_tables import growth_columns, unit_columns

        conventions, values = CONVENTIONS.value(inputs), VALUES.value(inputs)
        units = read_units(
            inputs,
            log,
            UNITS,
            ID_FIELD,
            [START_FIELD, END_FIELD, TOPOGRAPHY_FIELD, CONTROL_FIELDS],
            [AREA_FIELD, *name_fields(inputs, NAME_FIELD)],
            log.stage("Reading", 0, 0.15),
            everything=True,
            centres_inside=conventions != "paper",
        )
        table, place_names = units.table, namer(log, units)
        space = unit_space(
            log, units, AREA_FIELD, conventions, STAR_SIZE.value(inputs), log.stage("Taking derivatives", 0.15, 0.2)
        )
        topography = table.numbers(TOPOGRAPHY_FIELD) if table.has(TOPOGRAPHY_FIELD) else None
        controls = {name: table.numbers(name) for name in table.names(CONTROL_FIELDS)}
        dates = table.name(START_FIELD), table.name(END_FIELD)
        options = search_options(inputs, log, *dates)

        def densities(areas: Floats) -> tuple[Floats, Floats]:
            start, end = (density(units, field, areas, values == "totals") for field in (START_FIELD, END_FIELD))
            return start, end

        def observe(progress: Progress) -> tuple[Volumes, Floats, Floats]:
            volumes = unit_volumes(log, units, AREA_FIELD, progress)
            return volumes, *densities(volumes.areas)

        estimate = estimate_sard(
            space,
            *densities(space.areas),
            topography,
            controls=controls,
            compare=COMPARE.value(inputs),
            row_standardise=ROW_STANDARDISE.value(inputs),
            progress=log.stage("Fitting the paper's regressions", 0.2, 0.4),
            **options,
        )
        found, cautions, columns = None, list[str](), unit_columns(estimate)
        if ESTIMATOR.value(inputs) and conventions != "paper":
            progress = log.stage("Fitting the integrated model", 0.4, 0.8)
            found, cautions = find_forces(inputs, log, observe, topography, controls, options, place_names, progress)
        if found is not None and units.mosaic is None and values == "totals" and not table.has(AREA_FIELD):
            cautions.append(_GUESSED_AREAS)
            log.warn(_GUESSED_AREAS)
        told = EstimateCaptions(UnitScene(units, place_names), *dates, estimate, found, cautions)
        if found is None:
            style = styles.diverging("residual", columns["residual"], styles.PER_KM2)
            outputs.describe(OUTPUT, told.residuals(space.areas))
        else:
            columns.update(growth_columns(found, len(units.ids)))
            style = styles.diverging("beyond_pct", columns["beyond_pct"], "%")
            outputs.describe(
                OUTPUT, told.beyond(columns["beyond_pct"], (columns["y"] + columns["change"]) * space.areas)
            )
        write_table(outputs, OUTPUT, columns, copied=table, style=style, progress=log.stage("Writing", 0.8, 0.9))
        roles = {"start": START_FIELD, "end": END_FIELD, "area": AREA_FIELD, "topography": TOPOGRAPHY_FIELD}
        sources = {role: table.name(field) for role, field in roles.items() if table.has(field)} | {"values": values}
        write_estimate(inputs, outputs, log, told, space, units.canvas, sources, place_names)
