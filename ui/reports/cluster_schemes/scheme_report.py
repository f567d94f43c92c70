"""The report on cluster schemes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
from matplotlib.patches import Patch

from ....algorithms import MonteCarlo, Progress
from ....algorithms.cluster_schemes import ClusterScheme
from ....algorithms.errors import counted
from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Floats, Texts
from ....algorithms.progress import steps
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report, listing, number

_SHOWN_INCREMENTS = 40
_COLUMNS = "sector count clusters essential share gain p_value p_adjusted global_extent local_density d_index pattern"


def scheme_report(
    regions: Mosaic,
    ids: Texts,
    areas: Floats,
    schemes: Mapping[str, ClusterScheme],
    summary: Mapping[str, np.ndarray],
    criterion: str,
    test: MonteCarlo,
    progress: Progress,
) -> Report:
    clustered = {sector: scheme for sector, scheme in schemes.items() if scheme.essential}
    report = Report("Industrial clusters", f"Cluster schemes after Mori and Smith, chosen by {criterion}.")
    report.findings(_findings(schemes, clustered, len(regions), test))
    if clustered:
        report.heading("The patterns")
        report.paragraph(
            "An industry's essential clusters are the few that matter most, and its containment is the area that they "
            "span. Global extent is the containment's share of all land. Local density is the share of the containment "
            "that the essential clusters fill."
        )
        report.figures([_patterns(clustered)], "Local density against global extent. Hollow points could be chance.")
    report.heading("All industries")
    report.paragraph(
        "The share is that of establishments in clusters. The gain says how much better the clusters describe the "
        "industry than an even spread does, and the p-value how often a random spread gains as much."
    )
    brief = [
        pattern and pattern.replace("globally ", "").replace(" locally ", "\N{NO-BREAK SPACE}")
        for pattern in summary["pattern"]
    ]
    report.table({**summary, "pattern": brief}, _COLUMNS.split(), linked=clustered)
    if clustered:
        report.heading("Each industry")
    maps, increments = _Maps(regions), _Increments(criterion)
    for sector, scheme in steps(clustered.items(), progress):
        report.subheading(sector)
        report.paragraph(_describe(scheme, ids))
        report.figures(
            [maps.draw(scheme, scheme.establishments / areas.sum()), increments.draw(scheme)],
            f"Clusters by density, with the containment hatched, and what each cluster adds to the {criterion}.",
        )
    return report


def _findings(
    schemes: Mapping[str, ClusterScheme], clustered: Mapping[str, ClusterScheme], regions: int, test: MonteCarlo
) -> list[str]:
    total = sum(len(scheme.counts) for scheme in clustered.values())
    found = [
        f"The search of {regions:,} regions found {counted(total, 'cluster')} in {len(clustered)} of {len(schemes)} "
        "industries."
    ]
    if not test.replicates:
        found.append("They were not tested against chance: set a number of simulations to do that.")
    else:
        doubtful = [sector for sector, scheme in clustered.items() if scheme.p_value > LEVEL]
        found.append(
            f"Against {counted(test.replicates, 'random pattern')} each, "
            + (f"the clusters of {listing(doubtful)} could be chance" if doubtful else "none of them looks like chance")
            + f" at the {LEVEL:.0%} level."
        )
    clustered = {sector: scheme for sector, scheme in clustered.items() if not scheme.p_value > LEVEL}
    if len(clustered) > 1:
        patterns = Counter(scheme.pattern for scheme in clustered.values())
        found.append("By pattern: " + "; ".join(f"{count} {name}" for name, count in patterns.most_common()) + ".")
        by_extent = sorted(clustered, key=lambda sector: clustered[sector].global_extent)
        found.append(
            f"The most confined is {by_extent[0]}, within {clustered[by_extent[0]].global_extent:.1%} of the land. "
            f"The most widespread is {by_extent[-1]}, across {clustered[by_extent[-1]].global_extent:.1%}."
        )
    return found


def _describe(scheme: ClusterScheme, ids: Texts) -> str:
    chance = "" if np.isnan(scheme.p_value) else f" (p = {number(scheme.p_value)})"
    clusters, essential = counted(len(scheme.counts), "cluster"), counted(scheme.essential, "essential cluster")
    return (
        f"{scheme.counts.sum() / scheme.establishments:.0%} of its {number(scheme.establishments)} establishments "
        f"are in {clusters}{chance}, forming {counted(scheme.agglomeration.max() + 1, 'agglomeration')}. The "
        f"strongest, with {number(scheme.counts[0])}, covers {listing(ids[scheme.cluster == 0].tolist(), 5)}. With "
        f"{essential}, it spans {scheme.global_extent:.1%} of the land and fills {scheme.local_density:.0%} of that "
        f"span: {scheme.pattern}."
    )


def _patterns(schemes: Mapping[str, ClusterScheme]) -> bytes:
    axes = charts.chart("Global extent", "Local density", 7.6, 5.6)
    extent, density, p_values = np.array([(s.global_extent, s.local_density, s.p_value) for s in schemes.values()]).T
    axes.axhline(0.5, color=palette.GREY, linewidth=0.6)
    axes.axvline(0.5, color=palette.GREY, linewidth=0.6)
    for x, reach in ((0.25, "confined"), (0.75, "dispersed")):
        for y, filling in ((0.47, "sparse"), (0.53, "dense")):
            axes.text(x, y, f"{reach} and {filling}", ha="center", va="center", color=palette.GREY, style="italic")
    faces = ["white" if p_value > LEVEL else palette.BLUE for p_value in p_values]
    axes.scatter(extent, density, 26, faces, edgecolors=palette.BLUE, zorder=3)
    axes.set(xlim=(-0.02, 1.08), ylim=(-0.02, 1.04))
    charts.name_points(axes, extent, density, list(schemes))
    return charts.png(axes)


class _Maps:
    """Draws each industry on the same base map."""

    def __init__(self, regions: Mosaic) -> None:
        self._regions, self._paths = regions, charts.polygon_paths(regions.shapes)
        axes = charts.map_axes(regions.land.bounds)
        land = charts.polygon_paths(Shapes.of([regions.land]))
        charts.draw_polygons(axes, land, facecolors=palette.LAND, edgecolors=palette.GREY, linewidths=0.4)
        span = Patch(facecolor="none", edgecolor=palette.BLUE, hatch="////", label="containment")
        labels = palette.class_labels(palette.DENSITY_BREAKS)
        charts.map_key(axes, "× mean density", palette.SEQUENTIAL, labels, span)
        self._base = charts.Backdrop(axes)

    def draw(self, scheme: ClusterScheme, mean_density: float) -> bytes:
        axes, inside = self._base.axes, np.flatnonzero(scheme.cluster >= 0)
        shade = np.digitize(scheme.counts / scheme.areas / mean_density, palette.DENSITY_BREAKS)[scheme.cluster[inside]]
        colours = charts.colours(palette.SEQUENTIAL)[shade]
        span = charts.polygon_paths(Shapes.of([self._regions.dissolve(np.flatnonzero(scheme.containment))]))
        members = [self._paths[region] for region in inside.tolist()]
        borders = np.stack(self._regions.edges.borders(scheme.cluster), axis=1)
        return self._base.png(
            charts.draw_polygons(axes, span, facecolors="none", edgecolors="#7fb8d8", hatch="////", linewidths=0),
            charts.draw_polygons(axes, span, facecolors="none", edgecolors=palette.BLUE, linewidths=0.7),
            charts.draw_polygons(axes, members, facecolors=colours, edgecolors=colours, linewidths=0.3),
            charts.draw_segments(axes, borders, color="#5c3a14", linewidth=0.3),
        )


class _Increments:
    """Draws each industry's increments as shares of its largest, so that all have the same axes."""

    def __init__(self, criterion: str) -> None:
        axes = charts.chart(
            f"Cluster (the first {_SHOWN_INCREMENTS})", f"{criterion} increment, % of the largest", 3.8, 3
        )
        axes.set(xlim=(0, _SHOWN_INCREMENTS + 1), ylim=(0, 104))
        handles = [Patch(color=palette.BLUE, label="essential"), Patch(color="#bbbbbb", label="other")]
        charts.legend(axes, handles=handles, loc="upper right", bbox_to_anchor=(1, 0.92))
        self._base = charts.Backdrop(axes)

    def draw(self, scheme: ClusterScheme) -> bytes:
        axes, shown = self._base.axes, scheme.increments[:_SHOWN_INCREMENTS]
        rank = np.arange(len(shown))
        colours = np.where(rank < scheme.essential, palette.BLUE, "#bbbbbb").tolist()
        return self._base.png(
            axes.vlines(rank + 1, 0, 100 * shown / shown.max(), colours, linewidth=3.6),
            axes.text(
                0.97,
                0.97,
                f"largest: {number(shown.max())}",
                transform=axes.transAxes,
                ha="right",
                va="top",
                fontsize=9,
            ),
        )
