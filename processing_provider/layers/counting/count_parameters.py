"""How the user describes a table that is to be added up."""

from __future__ import annotations

from ....algorithms import InputError
from ...framework.declarations import TABLE, Choice, Field, Fields, Integer, Layer
from ...framework.inputs import Inputs

INPUT = Layer(
    "INPUT", "Establishments (points or a table)", "Points, or a table with a region code in each row.", TABLE
)
REGION_FIELD = Field(
    "REGION_FIELD",
    "Region code (for a table)",
    "The field that matches the region id. Left out, each point counts where it lies.",
    INPUT,
    optional=True,
)
SECTOR_FIELD = Field(
    "SECTOR_FIELD", "Sector", "Each code becomes a field. Left out, one field “count” holds all.", INPUT, optional=True
)
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD",
    "Amount to add up",
    "Such as a row's establishments or jobs. Left out, each row counts as 1.",
    INPUT,
    optional=True,
)
VALUE_FIELDS = Fields(
    "VALUE_FIELDS",
    "Or, in a wide table, a column for each sector",
    "Each becomes a field. Leave the sector and the amount out.",
    INPUT,
    optional=True,
)
CODE_LENGTH = Integer(
    "CODE_LENGTH",
    "Shorten the sector codes to",
    "A number of characters: with 3, the code 3363 counts as 336.",
    least=1,
)
CROSSWALK = Layer(
    "CROSSWALK",
    "Group the sectors by this table",
    "Its first columns are a code, its group, and perhaps its share in that group. Codes are shortened first.",
    TABLE,
    optional=True,
)
UNLISTED = Choice(
    "UNLISTED",
    "Regions that a table does not list",
    "Choose 0 if the table is complete, and only leaves out the regions that have nothing.",
    {"Are unknown (NULL)": "unknown", "Have none (0)": "none"},
    advanced=True,
)
DECIMAL = Choice(
    "DECIMAL",
    "Decimal separator",
    "Needed only where every number looks like 1,200 or 1.200, which could be a thousand times more or less.",
    {"Tell from the numbers": None, "Point (1,200 is twelve hundred)": ".", "Comma (1.200 is twelve hundred)": ","},
    advanced=True,
)


def has_sectors(inputs: Inputs) -> bool:
    """An error if the parameters describe no one kind of table."""
    if VALUE_FIELDS.is_given(inputs) and (SECTOR_FIELD.is_given(inputs) or WEIGHT_FIELD.is_given(inputs)):
        raise InputError(
            f"A table is either long, with “{SECTOR_FIELD.label}” and “{WEIGHT_FIELD.label}”, or wide, with a column "
            f"for each sector ({VALUE_FIELDS.name}). If its columns are years, choose one of them as the amount."
        )
    are_given = SECTOR_FIELD.is_given(inputs) or VALUE_FIELDS.is_given(inputs)
    if not are_given and (CODE_LENGTH.is_given(inputs) or CROSSWALK.is_given(inputs)):
        raise InputError("To shorten or group sectors, choose the sector field or the sectors' columns too.")
    return are_given
