"""The colours of maps and charts. All are safe for colour-blind readers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.numerics.arrays import Floats

# ColorBrewer's YlOrBr, Purples and RdBu, by Cynthia Brewer.
SEQUENTIAL = ("#fff7bc", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#8c2d04")
COUNTS = ("#fcfbfd", "#efedf5", "#dadaeb", "#bcbddc", "#9e9ac8", "#756bb1")
"""Clusters are drawn over counts, which in the same shades would look like more clusters."""
DIVERGING = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")
# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#f0e442",
)
QUALITATIVE = (BLUE, GREEN, ORANGE, "#333333", SKY, PINK, RED, YELLOW)
INK, GREY, LAND = "#333333", "#999999", "#eeeeec"

_SAMPLE = 1_000_000

CLUSTERS, CHANCE = SEQUENTIAL[1:], "#c9d1d9"
"""The shades of clusters, and the colour of those that could be chance."""
QUOTIENT_BREAKS, DENSITY_BREAKS = (2, 4, 10, 30), (2, 5, 10, 25)
"""Classes of a cluster's location quotient, and of its density in multiples of its industry's mean. Each class holds
a similar number of the significant clusters of US manufacturing."""


def symmetric_breaks(values: Floats) -> list[float]:
    """Six breaks for the diverging colours, centred on 0, from the quantiles of the values' sizes."""
    values = values[:: len(values) // _SAMPLE + 1]
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    small, middle, large = (
        float(f"{size:.2g}") for size in np.quantile(sizes if len(sizes) else [1], (0.3, 0.7, 0.93))
    )
    middle = max(middle, 1.5 * small)
    large = max(large, 1.5 * middle)
    return [-large, -middle, -small, small, middle, large]


def rising_classes(values: Floats, shades: Sequence[str] = SEQUENTIAL) -> tuple[list[float], list[str]]:
    """Breaks and colours from light to dark, with the classes closest at the top, where skewed data differ most."""
    values = values[:: len(values) // _SAMPLE + 1]
    positive = values[values > 0]
    quantiles = np.quantile(positive, (0.3, 0.55, 0.75, 0.9, 0.98), method="lower") if len(positive) else [1]
    breaks = sorted({float(f"{value:.2g}") for value in quantiles})
    return breaks, [shades[shade] for shade in np.linspace(0, len(shades) - 1, len(breaks) + 1).round().astype(int)]


def growth_classes(values: Floats) -> tuple[list[float], list[str]]:
    """Breaks and colours with 0 among the breaks: blue for every loss, and from yellow to brown for gains."""
    values = values[:: len(values) // _SAMPLE + 1]

    def quantiles(sizes: Floats, shares: Sequence[float]) -> list[float]:
        exact = np.quantile(sizes, shares).tolist() if len(sizes) else []
        two, three = (sorted({float(f"{size:.{digits}g}") for size in exact}) for digits in (2, 3))
        return two if len(two) == len(three) else three

    losses, gains = (
        quantiles(-values[values < 0], (0.4, 0.8)),
        quantiles(values[values > 0], (0.1, 0.4, 0.7, 0.9, 0.98)),
    )
    return [*(-size for size in losses[::-1]), 0.0, *gains], [
        *DIVERGING[2 - len(losses) : 3],
        *SEQUENTIAL[: len(gains) + 1],
    ]


def peak_breaks(values: Floats) -> list[float]:
    """For a smoothed density, which is nearly 0 in most places: shares of its highest value."""
    top = float(np.nanmax(np.abs(values))) or 1
    return [float(f"{top * share:.2g}") for share in (0.01, 0.04, 0.1, 0.25, 0.55)]


def swing_breaks(values: Floats) -> list[float]:
    """The same for a change in one, centred on 0."""
    _, small, middle, _, large = peak_breaks(values)
    return [-large / 2, -middle, -small / 2, small / 2, middle, large / 2]


def class_labels(breaks: tuple[float, ...] | list[float], unit: str = "") -> list[str]:
    """'< 2', '2 to 4', … '≥ 50'."""
    texts = [f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}" for value in breaks]
    inner = [f"{low} to {high}{unit}" for low, high in zip(texts, texts[1:])]
    return [f"< {texts[0]}{unit}", *inner, f"≥ {texts[-1]}{unit}"]
