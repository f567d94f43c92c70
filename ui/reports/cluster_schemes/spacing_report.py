"""The reports on the spacing and the coordination of agglomerations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from ....algorithms.cluster_schemes import DistanceTest
from ....algorithms.errors import counted
from ....algorithms.significance import LEVEL
from ... import palette
from ...captions import Caption
from .. import charts
from ..builder import Report, listing
from ..wording import SectorNames, rounded

_MOST_PAIRS = 100
_STARTS = {
    "land": "Random versions of the agglomerations start anywhere on the land.",
    "totals": "Random versions of the agglomerations start in regions whose economy is as large as their own.",
    "industries": "Random versions of the agglomerations start where those of other industries lie.",
}


def _shown(columns: Mapping[str, Any], names: SectorNames) -> dict[str, Any]:
    return names.table({field: values for field, values in columns.items() if field != "starts"})


def _reading(columns: Mapping[str, Any], caveat: str | None, too_few: str | None, meaning: str) -> list[str]:
    """What a significant result would mean, and whether the adjustment for many tests has hidden any."""
    p_values, is_found = columns["p_value"], columns["p_adjusted"] <= LEVEL
    said = [caveat] if caveat else [meaning] * bool(is_found.any())
    is_hidden = (p_values <= LEVEL) & ~is_found
    if is_hidden.any():
        said.append(
            f"{counted(int(is_hidden.sum()), 'other test')} would be significant alone, as 1 in 20 is by chance."
        )
    if too_few:
        said.append(f"{too_few} Or name the industries that you had in mind beforehand.")
    return [*said, _STARTS[columns["starts"][0]]]


def spacing_report(
    columns: Mapping[str, Any],
    tests: Sequence[DistanceTest],
    caption: Caption,
    names: SectorNames,
    caveat: str | None,
    too_few: str | None,
) -> Report:
    sectors, unit = np.array(names.each(columns["sector"])), columns["unit"][0]
    tested = ~np.isnan(columns["p_value"])
    found = [row for row in np.argsort(-columns["ratio"]) if columns["p_adjusted"][row] <= LEVEL]
    spaced = [f"{names(columns['sector'][row])} ({rounded(columns['ratio'][row])} times as far)" for row in found]
    report = Report("Spacing of agglomerations", caption.method)
    verdict = (
        f"Allowing for the number of tests, agglomerations lie farther apart than chance in {listing(spaced)}."
        if spaced
        else "Allowing for the number of tests, no industry's agglomerations lie farther apart than chance."
    )
    meaning = "Competition for nearby markets would cause such spacing."
    report.findings(
        [
            *[verdict] * bool(tested.any()),
            f"{tested.sum()} of {len(sectors)} industries were tested. A test needs simulations, and two "
            "agglomerations that can reach each other; against the economy, of significant clusters.",
            *_reading(columns, caveat, too_few, meaning),
        ]
    )
    if tested.any():
        order = np.flatnonzero(tested)[np.argsort(columns["ratio"][tested])]
        low, high = np.array([np.nanquantile(tests[row].simulated, (0.05, 0.95)) for row in order]).T
        axes = charts.ranking(f"Mean distance to the nearest other agglomeration ({unit})", sectors[order].tolist())
        axes.hlines(range(len(order)), low, high, "#cccccc", linewidth=6, label="90% of random placements")
        axes.plot(columns["observed"][order], range(len(order)), "o", color=palette.BLUE, label="observed")
        charts.legend(axes, loc="lower right", bbox_to_anchor=(1, 1), ncol=2, borderaxespad=0)
        report.figures([charts.png(axes)], "A point to the right of its bar is significant if tested alone.")
    report.table(_shown(columns, names))
    return report


def coordination_report(
    columns: Mapping[str, Any],
    agglomerations: Mapping[str, int],
    caption: Caption,
    names: SectorNames,
    caveat: str | None,
    too_few: str | None,
) -> Report:
    close = columns["p_adjusted"] <= LEVEL
    closest = np.lexsort((columns["ratio"], columns["p_value"]))
    leading: dict[str, float] = {}
    for row in closest[close[closest]]:
        pair = " with ".join(sorted(names(columns[side][row]) for side in ("sector", "neighbour")))
        leading.setdefault(pair, columns["ratio"][row])
    sizes = [f"{pair} ({rounded(ratio)} times the distance by chance)" for pair, ratio in list(leading.items())[:3]]
    meaning = "They share places more than the economy explains, as suppliers would."
    report = Report("Coordination of agglomerations", caption.method)
    verdict = "No pair of industries was tested against chance."
    if tested := np.isfinite(columns["p_value"]).sum():
        verdict = (
            f"In {close.sum():,} of the {counted(tested, 'pair')} tested, two industries' agglomerations lie nearer "
            "to each other than chance would put them, allowing for the number of tests."
        )
    report.findings(
        [
            verdict + f" Closest of all: {'; '.join(sizes)}." * bool(sizes),
            "Distances run from the agglomerations of the industry that has fewer to the nearest of the other's.",
            *_reading(columns, caveat, too_few, meaning),
        ]
    )
    order = sorted(agglomerations, key=lambda sector: agglomerations[sector])
    position = {sector: place for place, sector in enumerate(order)}
    rows, others = (np.array([position[sector] for sector in columns[side]]) for side in ("sector", "neighbour"))
    ratios = np.full((len(order), len(order)), np.nan)
    ratios[rows, others] = columns["ratio"]
    if np.isfinite(ratios).any():
        size = min(4.5 + 0.12 * len(order), 10.5)
        axes = charts.chart("", "", size + 1, size, left=1.5, bottom=1.5)
        image = axes.imshow(ratios, ListedColormap(palette.DIVERGING[::-1]), vmin=0, vmax=2, interpolation="nearest")
        axes.set_facecolor("#d9d9d9")
        axes.plot(others[close], rows[close], ".", color="black", markersize=min(6, 150 / len(order)))
        labels, font = [charts.plain(title, 30) for title in names.each(order)], min(9, 560 / len(order))
        axes.set_xticks(range(len(order)), labels, rotation=90, fontsize=font)
        axes.set_yticks(range(len(order)), labels, fontsize=font)
        axes.figure.colorbar(image, ax=axes, shrink=0.6, extend="max", label="Observed ÷ expected distance")
        report.figures(
            [charts.png(axes)],
            "Each row's industry against each column's. Red is near, grey untested, and a dot significant.",
        )
    report.heading("The closest pairs")
    closest = closest[:_MOST_PAIRS]
    report.paragraph(f"{len(closest):,} of {len(close):,} pairs; the result table has all.")
    report.table({field: np.array(values)[closest] for field, values in _shown(columns, names).items()})
    return report
