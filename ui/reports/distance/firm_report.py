"""The report on the firm-level cluster index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms import Progress
from ....algorithms.distance import Core, FirmIndex
from ....algorithms.distance.theta import silverman, smoothed
from ....algorithms.errors import counted
from ....algorithms.geometry.shapes import Shapes
from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.progress import steps
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report, listing, number

_MOST_DOTS = 20_000
_CLEAR_SHIFT = 0.1
"""A Θ that changes its sign by less was near 0 all along."""


def firm_report(
    xy: Floats,
    sectors: Mapping[str, Ints],
    results: Mapping[str, FirmIndex],
    cores: Mapping[str, list[Core]],
    summary: Mapping[str, Any],
    caveats: Sequence[str],
    progress: Progress,
) -> Report:
    ranked = sorted(results, key=lambda name: -results[name].theta)
    report = Report("Firms in clusters", "The firm-level cluster index of Scholl and Brenner.")
    report.findings([*_findings(ranked, summary), *caveats])
    report.heading("All sectors")
    report.paragraph(
        "Θ runs from −1 for dispersed to 1 for concentrated. Trust the p-value: the paper's Kolmogorov-Smirnov and "
        "Mann-Whitney tests are listed too, but they flag many random industries. For the same reason, a sector whose "
        "p-value is large can have cores by chance."
    )
    unused = ("suited_km",) if np.isfinite(summary["suited_km"]).any() else ("suited_km", "theta_suited")
    report.table(summary, [field for field in summary if field not in unused], linked=results)
    axes = charts.map_axes((*np.quantile(xy, 0.001, axis=0), *np.quantile(xy, 0.999, axis=0)), 5.4, 3.6)
    axes.plot(*xy[:: len(xy) // _MOST_DOTS + 1].T, ".", color="#dddddd", markersize=1.5)
    charts.map_key(axes, "", ("#dddddd", palette.BLUE, palette.RED), ("all sites", "the sector", "its core firms"))
    base = charts.Backdrop(axes)
    for name in steps(ranked, progress):
        result, found, own = results[name], cores[name], xy[sectors[name]]
        largest = (
            f" The largest has {len(found[0].members):,} firms and spans {number(found[0].span)} km." if found else ""
        )
        report.subheading(name)
        report.paragraph(
            f"Θ is {result.theta:.2f}. {result.core.mean():.0%} of its {len(own):,} firms are core firms, in "
            f"{counted(len(found), 'core')}.{largest}"
        )
        thin = slice(None, None, len(own) // _MOST_DOTS + 1)
        outlines = charts.polygon_paths(Shapes.of(core.outline for core in found)) if found else []
        picture = base.png(
            *axes.plot(*own[~result.core][thin].T, ".", color=palette.BLUE, markersize=3),
            *axes.plot(*own[result.core][thin].T, ".", color=palette.RED, markersize=3),
            charts.draw_polygons(axes, outlines, facecolors="none", edgecolors=palette.INK, linewidths=0.7),
        )
        report.figures(
            [_densities(result), picture],
            "Red is the area of concentration and blue that of dispersion; and the cores.",
        )
    return report


def _findings(ranked: list[str], summary: Mapping[str, Any]) -> list[str]:
    theta, suited, adjusted = (
        dict(zip(summary["sector"], summary[field])) for field in ("theta", "theta_suited", "p_adjusted")
    )
    shift = {name: abs(theta[name] - suited[name]) for name in ranked}
    turned = [name for name in ranked if theta[name] * suited[name] < 0 and shift[name] >= _CLEAR_SHIFT]
    findings = []
    if np.isfinite(floor := summary["suited_km"][0]):
        findings.append(
            "The least distance is too long for establishments so close together: it hides the clusters of a street or "
            f"a block. Run again with MIN_DISTANCE at {floor:g} km before you rely on these results."
        )
        moved = sorted(turned, key=lambda name: -shift[name]) or [max(shift, key=lambda name: shift[name])]
        changes = listing([f"{name} from {theta[name]:+.2f} to {suited[name]:+.2f}" for name in moved], 5)
        findings.append(
            f"That reverses the answer for {counted(len(turned), 'sector')}, left out of the lists below. Θ goes for "
            f"{changes}."
            if turned
            else f"That reverses no sector's answer. Θ moves most for {changes}."
        )
    real = [name for name in ranked if adjusted[name] <= LEVEL]
    tested = np.isfinite(summary["p_adjusted"]).sum()
    findings.append(
        f"{len(real)} of the {counted(tested, 'sector')} tested differ from a random industry of their size, at the "
        f"{LEVEL:.0%} level and allowing for the number of tests."
        if tested
        else "No sector was tested against chance."
    )
    for verdict, sign in (("Concentrated", 1), ("Dispersed", -1)):
        if found := [name for name in real[::sign] if sign * theta[name] > 0 and name not in turned]:
            findings.append(
                f"{verdict}, the most first: {listing([f'{name} ({theta[name]:+.2f})' for name in found])}."
            )
    return findings


def _densities(result: FirmIndex) -> bytes:
    """The paper's figure 4."""
    samples, median = (result.d, result.benchmark.values), result.benchmark.median
    curves = [smoothed(values, silverman(values)) for values in samples]
    x = np.unique(np.concatenate([np.linspace(grid[0], grid[-1], 300) for grid, _ in curves]))
    own, benchmark = (np.interp(x, grid, np.gradient(cumulative, grid)) for grid, cumulative in curves)
    axes = charts.chart("Firm's index Dᵢ", "Density", 5, 3.2)
    for side, colour in ((x >= median, palette.RED), (x <= median, palette.BLUE)):
        axes.fill_between(x, benchmark, np.maximum(own, benchmark), side, color=colour, alpha=0.45, linewidth=0)
    axes.plot(x, own, color=palette.INK, label="sector")
    axes.plot(x, benchmark, "--", color=palette.GREY, label="benchmark")
    axes.axvline(median, color=palette.GREY, linestyle=":", linewidth=0.8)
    axes.set(xlim=(max(x[0], 0), x[-1]), ylim=(0, None))
    charts.legend(axes, loc="upper right")
    return charts.png(axes)
