"""A layer of roads as a graph."""

from __future__ import annotations

import numpy as np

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
from .table_reader import read_table


def read_roads(inputs: Inputs, log: Log, frame: Frame, progress: Progress) -> Roads:
    table = read_table(inputs, log, ROADS, [SPEED_FIELD], geometry=Geometry.WKB, progress=part(progress, 0, 0.6))
    table, clean = lines(table, part(progress, 0.6, 0.7))
    roads = in_km(table, Shapes.of(clean), frame)
    progress(0.8)
    if not table.has(SPEED_FIELD):
        return Roads.from_lines(roads)
    speeds = table.numbers(SPEED_FIELD)
    unusable, what = ~(speeds > 0), f"with a zero, negative or missing speed in “{table.name(SPEED_FIELD)}”"
    if unusable.all():
        table.refuse(unusable, what, "Choose a field of speeds in km/h, or leave it out to route by length.")
    median = float(np.median(speeds[~unusable]))
    table.mention(unusable, what, f"given the median speed, {median:g} km/h")
    return Roads.from_lines(roads, np.where(unusable, median, speeds))
