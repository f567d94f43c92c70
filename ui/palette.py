"""The colours of maps and charts. All are safe for colour-blind readers."""

# ColorBrewer's YlOrBr and RdBu, by Cynthia Brewer.
SEQUENTIAL = ("#fff7bc", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#8c2d04")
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

DENSITY_BREAKS = (2, 4, 8, 20, 50)
"""Classes of a cluster's density, in multiples of its industry's mean."""


def class_labels(breaks: tuple[float, ...] | list[float], unit: str = "") -> list[str]:
    """'< 2', '2 – 4', … '≥ 50'."""
    texts = [f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}" for value in breaks]
    inner = [f"{low} – {high}{unit}" for low, high in zip(texts, texts[1:])]
    return [f"< {texts[0]}{unit}", *inner, f"≥ {texts[-1]}{unit}"]
