"""The maps in the report on cluster schemes."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from ....algorithms.cluster_schemes import ClusterScheme
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts

_NUMBERED = 5
_SPAN = "#dfeef7"
"""The containment is a tint. An outline would trace every coast, and every region that was left out."""


class SchemeMaps:
    """Draws each industry on the same base map."""

    def __init__(self, regions: Mosaic, against: str) -> None:
        self._regions, self._paths = regions, charts.polygon_paths(regions.shapes)
        self._breaks = palette.QUOTIENT_BREAKS if against == "economy" else palette.DENSITY_BREAKS
        axes = charts.map_axes(regions.land.bounds, 9.4, 5.6)
        land = charts.polygon_paths(Shapes.of([regions.land]))
        charts.draw_polygons(axes, land, facecolors=palette.LAND, edgecolors="#c4c4c4", linewidths=0.3)
        charts.map_key(
            axes,
            "Times as common as overall" if against == "economy" else "Times the mean density",
            palette.CLUSTERS,
            palette.class_labels(self._breaks, "×"),
            Patch(facecolor=palette.CHANCE, label="could be chance"),
            Patch(facecolor=_SPAN, label="area that the main\nclusters span"),
        )
        self._base = charts.Backdrop(axes)

    def draw(self, scheme: ClusterScheme, quotients: Floats) -> bytes:
        axes, inside, edges = self._base.axes, np.flatnonzero(scheme.cluster >= 0), self._regions.edges
        could_be_chance = scheme.p_values > LEVEL
        shade = np.where(could_be_chance, -1, np.digitize(quotients, self._breaks))[scheme.cluster[inside]]
        colours = charts.colours([*palette.CLUSTERS, palette.CHANCE])[shade]
        members = [self._paths[region] for region in inside.tolist()]
        firm = np.where(np.append(could_be_chance, True)[scheme.cluster], -1, scheme.cluster)
        spanned = np.flatnonzero(scheme.containment & (scheme.pattern is not None) & (scheme.cluster < 0))
        span, numbers = [self._paths[region] for region in spanned.tolist()], []
        for cluster in np.flatnonzero(~could_be_chance)[:_NUMBERED].tolist():
            east, north = self._regions.bounds[scheme.cluster == cluster, 2:].T
            corner = (east + north).argmax()
            numbers.append(_number(axes, east[corner], north[corner], cluster + 1))
        return self._base.png(
            charts.draw_polygons(axes, span, facecolors=_SPAN, linewidths=0, antialiaseds=False),
            charts.draw_polygons(axes, members, facecolors=colours, edgecolors=colours, linewidths=0.3),
            charts.draw_segments(axes, np.stack(edges.borders(firm), axis=1), color="#5c3a14", linewidth=0.3),
            *numbers,
            compact=True,
        )


def _number(axes: Axes, x: float, y: float, number: int) -> Text:
    """Above and to the right of the point, unless the map ends there."""
    right, top = axes.bbox.max - axes.transData.transform((x, y)) < 18
    sides = {"ha": "right" if right else "left", "va": "top" if top else "bottom"}
    halo = [withStroke(linewidth=2, foreground="white")]
    return axes.text(x, y, str(number), fontsize=10, fontweight="bold", path_effects=halo, **sides)
