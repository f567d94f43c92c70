"""The colours of maps and charts. All are safe for colour-blind readers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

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
PEAKS = (LAND, *SEQUENTIAL[1:])
"""For a density that is next to nothing in most places."""

HOT_SPOTS = {
    "hot": ("Hot spot: high among high", DIVERGING[-1]),
    "high outlier": ("High among low", "#f4a582"),
    "low outlier": ("Low among high", "#92c5de"),
    "cold": ("Cold spot: low among low", DIVERGING[0]),
    "not significant": ("Could be chance", LAND),
    "no neighbours": ("No neighbours", GREY),
}
"""The label and colour of each class."""

_SAMPLE, _MASS_SAMPLE = 1_000_000, 100_000

CLUSTERS, CHANCE = SEQUENTIAL[1:], "#c9d1d9"
"""The shades of clusters, and the colour of those that could be chance."""
QUOTIENT_BREAKS, DENSITY_BREAKS = (2, 4, 10, 30), (2, 5, 10, 25)
"""Classes of a cluster's location quotient, and of its density in multiples of its industry's mean. Each class holds
a similar number of the significant clusters of US manufacturing."""


def symmetric_breaks(values: Floats) -> list[float]:
    """Six breaks for the diverging colours, centred on 0, from the quantiles of the values' sizes."""
    values = values[:: len(values) // _SAMPLE + 1]
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return _mirrored(np.quantile(sizes if len(sizes) else [1], (0.3, 0.7, 0.93)))


def diverging_classes(values: Floats) -> tuple[list[float], Sequence[str]]:
    """Where all is 0, one quiet class, and no legend of changes that are not there."""
    return (symmetric_breaks(values), DIVERGING) if np.nan_to_num(values).any() else ([], DIVERGING[3:4])


def rising_classes(values: Floats, shades: Sequence[str] = SEQUENTIAL) -> tuple[list[float], list[str]]:
    """Breaks and colours from light to dark, with the classes closest at the top, where skewed data differ most."""
    values = values[:: len(values) // _SAMPLE + 1]
    positive = values[(values > 0) & np.isfinite(values)]
    quantiles = np.quantile(positive, (0.3, 0.55, 0.75, 0.9, 0.98), method="lower") if len(positive) else [1]
    return classes_at(quantiles, shades)


def classes_at(exact: Iterable[float], shades: Sequence[str] = SEQUENTIAL) -> tuple[list[float], list[str]]:
    """These breaks rounded, and colours from light to dark for the classes that remain."""
    breaks = _rounded(exact)
    return breaks, [shades[shade] for shade in np.linspace(0, len(shades) - 1, len(breaks) + 1).round().astype(int)]


def growth_classes(values: Floats) -> tuple[list[float], list[str]]:
    """Breaks and colours with 0 among the breaks: blue for every loss, and from yellow to brown for gains."""
    values = values[:: len(values) // _SAMPLE + 1]

    def quantiles(sizes: Floats, shares: Sequence[float]) -> list[float]:
        return _rounded(np.quantile(sizes, shares)) if len(sizes) else []

    losses, gains = (
        quantiles(-values[values < 0], (0.4, 0.8)),
        quantiles(values[values > 0], (0.1, 0.4, 0.7, 0.9, 0.98)),
    )
    return [*(-size for size in losses[::-1]), 0.0, *gains], [
        *DIVERGING[2 - len(losses) : 3],
        *SEQUENTIAL[: len(gains) + 1],
    ]


def peak_breaks(values: Floats) -> list[float]:
    """Five breaks for a smoothed density, which is nearly 0 in most places.

    They cut its mass, not its range, so that one great city does not leave all the others in the palest class.
    """
    breaks = _rounded(_mass_quantiles(values, (0.04, 0.2, 0.45, 0.7, 0.9)))
    return [breaks[0] / 2**step for step in range(5 - len(breaks), 0, -1)] + breaks


def swing_breaks(values: Floats) -> list[float]:
    """The same for a change in one: six, centred on 0."""
    return _mirrored(_mass_quantiles(values, (0.08, 0.4, 0.75)))


def film_breaks(first: Floats, last: Floats) -> list[float]:
    """Five that serve every frame of a simulation, whose density can grow a hundredfold."""
    ends = [*peak_breaks(first), *peak_breaks(last)]
    return [float(f"{value:.2g}") for value in np.geomspace(min(ends) / 4, max(ends), 5)]


def _mass_quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """The sizes below which these shares of the sum of all sizes lie."""
    sizes = np.abs(values[np.isfinite(values)])
    sizes = sizes[sizes > 1e-6 * sizes.max(initial=0)]
    sizes = np.sort(sizes[:: len(sizes) // _MASS_SAMPLE + 1]) if len(sizes) else np.ones(1)
    mass = np.cumsum(sizes, dtype=float)
    return sizes[np.searchsorted(mass, np.multiply(shares, mass[-1]))]


def _mirrored(sizes: Floats) -> list[float]:
    breaks = [0.0]
    for size in sizes:
        breaks.append(float(f"{max(size, 1.5 * breaks[-1]):.2g}"))
    return [-size for size in breaks[:0:-1]] + breaks[1:]


def _rounded(breaks: Iterable[float]) -> list[float]:
    """To two digits, or to three where that tells more of them apart."""
    exact = list(breaks)
    return max((sorted({float(f"{value:.{digits}g}") for value in exact}) for digits in (2, 3)), key=len)


def figure(value: float, *, signed: bool = False, digits: int = 3) -> str:
    """A number for a legend or a label: a true minus, and no exponent unless it is tiny."""
    size = float(f"{abs(value):.{digits}g}")
    if size >= 1000:
        text = f"{abs(value):,.0f}"
    else:
        text = f"{size:g}" if size < 1e-6 else np.format_float_positional(size, trim="-")
    return ("−" if value < 0 else "+" if signed and value > 0 else "") + text


def class_labels(breaks: Sequence[float], unit: str = "") -> list[str]:
    """'< 2', '2 to 4', … '≥ 50', each with the unit."""
    if not len(breaks):
        return [f"0{unit}"]
    texts = [figure(value) for value in breaks]
    inner = [f"{low} to {high}{unit}" for low, high in zip(texts, texts[1:])]
    return [f"< {texts[0]}{unit}", *inner, f"≥ {texts[-1]}{unit}"]
