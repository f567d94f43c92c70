"""A layer of roads as a graph."""

from __future__ import annotations

from ....algorithms import Progress
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.progress import part
from ....algorithms.roads import Roads
from ...framework.common_parameters import ROADS, SPEED_FIELD
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..frame import Frame
from .features.stream import Geometry
from .geometries import in_km, lines
from .road_tags import LEVEL_FIELDS, road_levels, road_speeds
from .table_reader import read_table


def read_roads(inputs: Inputs, log: Log, frame: Frame, progress: Progress) -> Roads:
    table = read_table(
        inputs, log, ROADS, [SPEED_FIELD, *LEVEL_FIELDS], geometry=Geometry.WKB, progress=part(progress, 0, 0.6)
    )
    table, clean = lines(table, part(progress, 0.6, 0.7))
    roads = in_km(table, Shapes.of(clean), frame)
    progress(0.8)
    speeds = road_speeds(table, SPEED_FIELD) if table.has(SPEED_FIELD) else None
    return Roads.from_lines(roads, speeds, levels=road_levels(table))
