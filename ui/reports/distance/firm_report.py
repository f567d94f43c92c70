"""The report on the firm-level cluster index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms import Progress
from ....algorithms.distance import FirmIndex
from ....algorithms.distance.firms.theta import silverman, smoothed
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.progress import steps
from ... import palette
from ...labels import distance_labels
from .. import charts
from ..builder import Report, percent
from .firm_findings import FirmFindings

_MOST_DOTS = 20_000
_COLUMNS = "sector count core_share cores p_adjusted p_value theta theta_conc theta_disp ks_p mw_p"


def firm_report(
    xy: Floats,
    sectors: Mapping[str, Ints],
    results: Mapping[str, FirmIndex],
    findings: FirmFindings,
    method: str,
    caveats: Sequence[str],
    progress: Progress,
) -> Report:
    ranked, names = [code for code in findings.order if code in results], findings.names
    report = Report("Firms in clusters", method)
    report.findings(findings.overall(caveats))
    report.heading("All sectors")
    report.paragraph(
        "Θ runs from −1 for dispersed to 1 for concentrated. Trust the p-value: the paper's Kolmogorov-Smirnov and "
        "Mann-Whitney tests are listed too, but they flag many random industries. For the same reason, a sector whose "
        "p-value is large can have cores by chance."
    )
    rows = names.table(findings.summary, findings.order)
    fields = [*_COLUMNS.split(), *["theta_suited"] * bool(np.isfinite(rows["suited_km"]).any())]
    rows["core_share"] = [*map(percent, rows["core_share"])]
    report.table(rows, fields, linked=map(names.with_code, ranked), labels=distance_labels(findings.unit))
    axes = charts.map_axes((*np.quantile(xy, 0.001, axis=0), *np.quantile(xy, 0.999, axis=0)), 5.4, 3.6)
    axes.plot(*xy[:: len(xy) // _MOST_DOTS + 1].T, ".", color="#dddddd", markersize=1.5)
    charts.map_key(axes, "", ("#dddddd", palette.BLUE, palette.RED), ("all sites", "the sector", "its core firms"))
    base = charts.Backdrop(axes)
    for name in steps(ranked, progress):
        result, found, own = results[name], findings.cores[name], xy[sectors[name]]
        report.subheading(names.with_code(name))
        report.paragraph(findings.of(name))
        thin = slice(None, None, len(own) // _MOST_DOTS + 1)
        outlines = charts.polygon_paths(Shapes.of(core.outline for core in found)) if found else []
        picture = base.png(
            *axes.plot(*own[~result.core][thin].T, ".", color=palette.BLUE, markersize=3),
            *axes.plot(*own[result.core][thin].T, ".", color=palette.RED, markersize=3),
            charts.draw_polygons(axes, outlines, facecolors="none", edgecolors=palette.INK, linewidths=0.7),
        )
        report.figures(
            [_densities(result), picture],
            "Red under the curve is the excess of firms with many close neighbours, and blue of those with few. "
            "The map outlines the cores.",
        )
    return report


def _densities(result: FirmIndex) -> bytes:
    """The paper's figure 4."""
    samples, median = (result.d, result.benchmark.values), result.benchmark.median
    curves = [smoothed(values, silverman(values)) for values in samples]
    x = np.unique(np.concatenate([np.linspace(grid[0], grid[-1], 300) for grid, _ in curves]))
    own, benchmark = (np.interp(x, grid, np.gradient(cumulative, grid)) for grid, cumulative in curves)
    axes = charts.chart("A firm's nearness to the others (Dᵢ)", "Density of firms", 5, 3.2)
    for side, colour in ((x >= median, palette.RED), (x <= median, palette.BLUE)):
        axes.fill_between(x, benchmark, np.maximum(own, benchmark), side, color=colour, alpha=0.45, linewidth=0)
    axes.plot(x, own, color=palette.INK, label="the sector")
    axes.plot(x, benchmark, "--", color=palette.GREY, label="all firms")
    axes.axvline(median, color=palette.GREY, linestyle=":", linewidth=0.8)
    axes.set(xlim=(max(x[0], 0), x[-1]), ylim=(0, None))
    charts.legend(axes, loc="upper right")
    return charts.png(axes)
