"""The reports on the spacing and the coordination of agglomerations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from ....algorithms.cluster_schemes import DistanceTest
from ....algorithms.errors import counted
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report, listing

_MOST_PAIRS = 100
_STARTS = {
    "land": "Random versions of the agglomerations start anywhere on the land.",
    "totals": "Random versions of the agglomerations start in regions whose economy is as large as their own.",
    "industries": "Random versions of the agglomerations start where those of other industries lie.",
}


def _titled(sectors: Iterable[str], titles: Mapping[str, str] | None) -> list[str]:
    return [code if titles is None or titles[code] == code else f"{titles[code]} ({code})" for code in sectors]


def _shown(columns: Mapping[str, Any], titles: Mapping[str, str] | None) -> dict[str, Any]:
    return {
        field: _titled(values, titles) if field in ("sector", "neighbour") else values
        for field, values in columns.items()
        if field != "starts"
    }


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
    titles: Mapping[str, str] | None,
    caveat: str | None,
    too_few: str | None,
) -> Report:
    sectors, unit = np.array(_titled(columns["sector"], titles)), columns["unit"][0]
    tested = ~np.isnan(columns["p_value"])
    spaced = sectors[columns["p_adjusted"] <= LEVEL].tolist()
    report = Report("Spacing of agglomerations", "The test of agglomeration shadows in Mori and Smith, section 8.2.")
    verdict = (
        f"Industries whose agglomerations are farther apart than chance would put them, at a false discovery rate of "
        f"{LEVEL:.0%}: {listing(spaced) or 'none'}."
    )
    meaning = "Competition for nearby markets would cause such spacing."
    report.findings(
        [
            f"{tested.sum()} of {len(sectors)} industries were tested. A test needs simulations, and two "
            "agglomerations that can reach each other; against the economy, of significant clusters.",
            *[verdict] * bool(tested.any()),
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
    report.table(_shown(columns, titles))
    return report


def coordination_report(
    columns: Mapping[str, Any],
    agglomerations: Mapping[str, int],
    titles: Mapping[str, str] | None,
    caveat: str | None,
    too_few: str | None,
) -> Report:
    close = columns["p_adjusted"] <= LEVEL
    closest = np.lexsort((columns["ratio"], columns["p_value"]))
    sides = (_titled(columns[side], titles) for side in ("sector", "neighbour"))
    pairs = [" with ".join(sorted(pair)) for pair in zip(*sides)]
    names = list(dict.fromkeys(pairs[row] for row in closest if close[row]))
    meaning = "They share places more than the economy explains, as suppliers would."
    report = Report("Coordination of agglomerations", "The test of co-location in Mori and Smith, section 8.3.")
    report.findings(
        [
            f"In {close.sum():,} of the {np.isfinite(columns['p_value']).sum():,} pairs tested, the agglomerations of "
            "the industry that has fewer lie nearer to the other's than chance would put them, at a false discovery "
            f"rate of {LEVEL:.0%}.",
            *([f"Closest of all: {'; '.join(names[:3])}."] if names else []),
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
        names, font = [charts.plain(sector, 16) for sector in _titled(order, titles)], min(9, 560 / len(order))
        axes.set_xticks(range(len(order)), names, rotation=90, fontsize=font)
        axes.set_yticks(range(len(order)), names, fontsize=font)
        axes.figure.colorbar(image, ax=axes, shrink=0.6, extend="max", label="Observed ÷ expected distance")
        report.figures(
            [charts.png(axes)],
            "Each row's industry against each column's. Red is near, grey untested, and a dot significant.",
        )
    report.heading("The closest pairs")
    closest = closest[:_MOST_PAIRS]
    report.paragraph(f"{len(closest):,} of {len(close):,} pairs; the result table has all.")
    report.table({field: np.array(values)[closest] for field, values in _shown(columns, titles).items()})
    return report
