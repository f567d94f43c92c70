"""The units and the amounts that the SARD algorithms work on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable

from ...algorithms import Progress
from ...algorithms.errors import examples
from ..framework.common_parameters import UNITS
from ..framework.declarations import Band, Choice, Field, Integer, Raster, Text
from ..framework.log import Log

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats, Ints
    from ...algorithms.sard import DerivativeMatrices, UnitSpace
    from ...algorithms.sard.solver.volumes import Volumes
    from ..layers.reading.units import Units

ID_FIELD = Field(
    "ID_FIELD", "Id", "A code that is different for every unit. Left out, the feature id.", UNITS, optional=True
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Name",
    "Names places in the log, the report and printed maps. Left out, a field called “name”, else the id.",
    UNITS,
    optional=True,
)
STAR_SIZE = Integer(
    "STAR_SIZE",
    "Neighbours for each derivative",
    "Each unit's derivatives come from a quadratic through this many nearest units, its star.",
    default=20,
    least=6,
    most=1000,
    advanced=True,
)
VALUES = Choice(
    "VALUES",
    "The values are",
    "The model works on densities, so totals are divided by area.",
    {"Totals": "totals", "Densities per km²": "densities"},
)
TOPOGRAPHY = Raster(
    "TOPOGRAPHY", "Topography", "A fixed feature that attracts or repels, such as altitude.", optional=True
)
TOPOGRAPHY_BAND = Band("TOPOGRAPHY_BAND", "Band of the topography", TOPOGRAPHY)
CONTROL_BANDS = Text(
    "CONTROL_BANDS",
    "Bands of the controls",
    "A band's number for each control, in their order and separated by commas. Left out, the first of each.",
    optional=True,
    advanced=True,
)


def report_stars(log: Log, units: Units, matrices: DerivativeMatrices, star_size: int) -> None:
    """Say which stars were mended, and name those that could not be."""
    table = units.table
    table.mention(
        matrices.coincident, "at the same place as another", "each such group acts as one unit with its mean value"
    )
    table.mention(
        (matrices.star_size > star_size) & ~matrices.unsound, "with an ill-conditioned star", "the star was widened"
    )
    if matrices.unsound.any():
        log.warn(
            f"No star is sound for {examples(units.ids[matrices.unsound], 20)}, so their derivatives are unreliable."
        )


def unit_space(
    log: Log, units: Units, area_field: Field | str, conventions: str, star_size: int, progress: Progress
) -> UnitSpace:
    from ...algorithms.sard import UnitSpace

    centres = units.frame.to_lonlat(units.centres) if conventions == "paper" else units.centres
    space = UnitSpace(centres, units.areas(area_field), conventions, star_size, progress)
    report_stars(log, units, space.matrices, star_size)
    return space


def unit_volumes(log: Log, units: Units, area_field: Field | str, progress: Progress) -> Volumes:
    """What the integrated model lives on."""
    from ...algorithms.sard.solver.volumes import RegionVolumes, point_volumes

    if units.mosaic is not None:
        return RegionVolumes(units.mosaic, units.centres, units.areas(area_field), progress)
    areas = units.areas(area_field) if units.table.has(area_field) else None
    log.tell(
        "In the integrated model each point stands for the land that is nearest to it"
        + (", and has that land's area." if areas is None else ".")
    )
    return point_volumes(units.centres, areas, progress)


def namer(log: Log, units: Units) -> Callable[[Ints], list[str]]:
    """What to call some units in a sentence, where a bare id would read as a count."""
    from ..layers.reading.names import region_names

    names = region_names(log, units, NAME_FIELD)
    return lambda at: [f"id {name}" if name == code else name for name, code in zip(names[at], units.ids[at])]


def density(units: Units, field: Field | str, areas: Floats, totals: bool) -> Floats:
    table, values = units.table, units.table.numbers(field, adds_up=totals)
    table.refuse(
        values < 0, f"with a negative “{table.name(field)}”", "The model moves amounts: correct or filter them."
    )
    return values / areas if totals else values
