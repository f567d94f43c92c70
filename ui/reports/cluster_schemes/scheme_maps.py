"""The maps in the report on cluster schemes."""

from __future__ import annotations

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....algorithms.cluster_schemes import ClusterScheme
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts

_NUMBERED = 5


class SchemeMaps:
    """Draws each industry on the same base map."""

    def __init__(self, regions: Mosaic, against: str) -> None:
        self._regions, self._paths = regions, charts.polygon_paths(regions.shapes)
        self._breaks = palette.QUOTIENT_BREAKS if against == "economy" else palette.DENSITY_BREAKS
        axes = charts.map_axes(regions.land.bounds, 9.4, 5.6)
        land = charts.polygon_paths(Shapes.of([regions.land]))
        charts.draw_polygons(axes, land, facecolors=palette.LAND, edgecolors=palette.GREY, linewidths=0.4)
        charts.map_key(
            axes,
            "Location quotient" if against == "economy" else "× mean density",
            palette.CLUSTERS,
            palette.class_labels(self._breaks),
            Patch(facecolor=palette.CHANCE, label="could be chance"),
            Line2D([], [], color=palette.BLUE, linewidth=0.4, label="containment"),
        )
        self._base = charts.Backdrop(axes)

    def draw(self, scheme: ClusterScheme, quotients: Floats) -> bytes:
        axes, inside, edges = self._base.axes, np.flatnonzero(scheme.cluster >= 0), self._regions.edges
        could_be_chance = scheme.p_values > LEVEL
        shade = np.where(could_be_chance, -1, np.digitize(quotients, self._breaks))[scheme.cluster[inside]]
        colours = charts.colours([*palette.CLUSTERS, palette.CHANCE])[shade]
        members = [self._paths[region] for region in inside.tolist()]
        firm = np.where(np.append(could_be_chance, True)[scheme.cluster], -1, scheme.cluster)
        span = edges.outline(np.flatnonzero(scheme.containment & (scheme.pattern is not None)))
        numbers = []
        for cluster in np.flatnonzero(~could_be_chance)[:_NUMBERED].tolist():
            east, north = self._regions.bounds[scheme.cluster == cluster, 2:].T
            corner = (east + north).argmax()
            numbers.append(axes.text(east[corner], north[corner], str(cluster + 1), fontsize=10, fontweight="bold"))
        return self._base.png(
            charts.draw_polygons(axes, members, facecolors=colours, edgecolors=colours, linewidths=0.3),
            charts.draw_segments(axes, np.stack(edges.borders(firm), axis=1), color="#5c3a14", linewidth=0.3),
            charts.draw_segments(axes, np.stack(span, axis=1), color=palette.BLUE, linewidth=0.4),
            *numbers,
            compact=True,
        )
