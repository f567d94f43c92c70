"""The toolbox algorithm ``derivativematrices``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import UNITS
from ..framework.declarations import GEOMETRIES, Field, Headline, NewFolder, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import ID_FIELD, NAME_FIELD, STAR_SIZE, namer, report_stars

VALUE_FIELD = Field(
    "VALUE_FIELD", "Field to differentiate", "Left out, only the matrices and the stars' quality.", UNITS, optional=True
)
OUTPUT = Sink("OUTPUT", "Derivatives", "The input with the field's derivatives and each star's quality.", GEOMETRIES)
MATRICES = NewFolder("MATRICES", "Matrices", "A folder for five Matrix Market files and ids.csv.", default=False)
WIDENED_COUNT = Headline("WIDENED_COUNT", "Number of stars that were widened")


class DerivativeMatrices(Algorithm):
    ID = "derivativematrices"
    TITLE = "Gradients and derivative matrices"
    GROUP = Group.GROWTH
    TAGS = "gradient, Laplacian, slope, finite differences, GFD, SARD"
    MANUAL = "sard.md#the-papers-regression"
    PARAMETERS = (UNITS, ID_FIELD, NAME_FIELD, VALUE_FIELD, STAR_SIZE, OUTPUT, MATRICES, WIDENED_COUNT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.geometry.neighbours import typical_spacing
        from ...algorithms.sard import derivative_matrices
        from ...ui.maps import styles
        from ..layers.reading.names import name_fields
        from ..layers.reading.units import read_units
        from ..layers.writing.table_writer import write_table
        from .captions.derivative_captions import gradient_caption, star_caption
        from .captions.scenes import UnitScene
        from .matrix_files import write_matrices

        names, star_size = name_fields(inputs, NAME_FIELD), STAR_SIZE.value(inputs)
        units = read_units(
            inputs, log, UNITS, ID_FIELD, [VALUE_FIELD], names, log.stage("Reading", 0, 0.2), everything=True
        )
        scene = UnitScene(units, namer(log, units))
        matrices = derivative_matrices(units.centres, star_size, log.stage("Solving the stars", 0.2, 0.4))
        report_stars(log, units, matrices, star_size)
        if units.table.has(VALUE_FIELD):
            sound, values = np.where(matrices.unsound, np.nan, 1.0), units.table.numbers(VALUE_FIELD)
            columns = {name: sound * (getattr(matrices, name) @ values) for name in ("dx", "dy", "dxx", "dyy", "dxy")}
            columns["laplacian"], slopes = columns["dxx"] + columns["dyy"], np.hypot(columns["dx"], columns["dy"])
            style = styles.gradient(columns["laplacian"], np.nan_to_num(slopes), typical_spacing(units.centres, 3))
            caption = gradient_caption(scene, matrices, star_size, units.table.name(VALUE_FIELD), values, slopes)
        else:
            columns, style = {}, styles.graduated("condition", matrices.condition)
            caption = star_caption(scene, matrices, star_size)
        outputs.describe(OUTPUT, caption)
        columns.update(star_size=matrices.star_size, condition=matrices.condition)
        write_table(
            outputs, OUTPUT, columns, copied=units.table, style=style, progress=log.stage("Writing the layer", 0.4, 0.7)
        )
        write_matrices(outputs, MATRICES, units, matrices, log.stage("Writing the matrices", 0.7, 1))
        outputs.headline(WIDENED_COUNT, int((matrices.star_size > star_size).sum()))
