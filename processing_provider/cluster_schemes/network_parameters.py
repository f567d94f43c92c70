"""The parameters that define a regional network."""

from __future__ import annotations

from ..framework.common_parameters import ROADS, SPEED_FIELD
from ..framework.declarations import POINTS, TABLE, Distance, Layer, Number

LINKS = Layer(
    "LINKS",
    "Links between regions",
    "The output of “Region network”, edited or not, or any table with from_id, to_id and cost. Replaces the roads.",
    TABLE,
    optional=True,
)
CENTRES = Layer(
    "CENTRES",
    "Region centres",
    "One point in each region, such as its town hall. Left out, the centroids.",
    POINTS,
    optional=True,
    advanced=True,
)
TOLERANCE = Distance(
    "TOLERANCE",
    "Widest gap between touching regions",
    "Closes drawing errors. Left out, 0.5% of a typical region's width.",
    advanced=True,
)
MAX_DETOUR = Number(
    "MAX_DETOUR",
    "Longest detour, in straight lines",
    "If the roads give no shorter route between two neighbours, its cost is estimated.",
    default=5,
    least=1,
    advanced=True,
)
MAX_BRIDGE = Distance(
    "MAX_BRIDGE",
    "Longest bridge",
    "The longest stretch of road outside all regions that links the two at its ends.",
    default=50,
    advanced=True,
)

FROM_ROADS = (ROADS, SPEED_FIELD, CENTRES, TOLERANCE, MAX_DETOUR, MAX_BRIDGE)
NETWORK = (*FROM_ROADS, LINKS)
