"""What the urbanization index and its change come to, in sentences that can be quoted.

``who`` is what was counted: "employee" where establishments have weights, and else "establishment".
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....algorithms.significance import LEVEL
from ....algorithms.urbanization import Change, Urbanization
from ...palette import figure
from ..builder import listing, number
from ..wording import opening

Columns = Mapping[str, np.ndarray]
"""A table with a row for each sector."""
SOURCE = "The urbanization index of von Auer and Trede."


def titles(sectors: Columns) -> np.ndarray:
    return sectors.get("sector_name", sectors["sector"])


def index_headline(result: Urbanization, who: str) -> str:
    return (
        f"The typical {who} has {figure(result.index)} {who}s per km² nearby, {figure(result.concentration_factor)} "
        f"times the {figure(result.scale_factor)} of an even spread."
    )


def index_findings(result: Urbanization, ranked: Columns, who: str) -> list[str]:
    """``ranked`` has the sectors that are large enough, the most urban first."""
    findings, count = [index_headline(result, who)], len(ranked["u"])
    names = np.array([f"{title} ({_times(u / result.index)}×)" for title, u in zip(titles(ranked), ranked["u"])])
    for kind, direction in (("urban", 1), ("rural", -1)):
        if named := names[ranked["class"] == kind][::direction].tolist():
            findings.append(
                f"Significantly {kind} ({len(named)} of {count}), each with its multiple of that density: "
                f"{listing(named, 5)}."
            )
    if found := int((ranked["p_value"] <= LEVEL).sum()):
        findings.append(
            f"One sector in 20 gets such a class by chance. Of these {found}, "
            f"{(ranked['p_adjusted'] <= LEVEL).sum()} would keep it after the adjustment for many tests."
        )
    elif count > 1:
        is_tested = np.isfinite(ranked["p_value"]).any()
        findings.append("No sector is more urban or rural than chance." if is_tested else "No sector was tested.")
    return findings


def sector_verdict(title: str, row: Mapping[str, Any], index: float, who: str) -> str:
    """Whether a sector is urban or rural, and by how much."""
    if np.isnan(row["u"]):
        return f"{opening(title)} is too small to have an index of its own."
    verdict = {
        "urban": "is urban",
        "rural": "is rural",
        "neither": "is neither clearly urban nor rural",
        "too small": "is too small to test",
    }.get(row["class"], "was not tested")
    return (
        f"{opening(title)} {verdict}: its typical {who} has {figure(row['u'])} {who}s per km² nearby, "
        f"{_times(row['u'] / index)} times the {figure(index)} of all sectors. "
        + _chance(row["p_value"], row["p_adjusted"])
    )


def change_headline(change: Change, who: str) -> str:
    start, end = change.levels[0].index, change.levels[-1].index
    return f"The density around the typical {who} {_movement(start, end, who)}. {_chance(change.p_value)}"


def change_findings(change: Change, sectors: Columns, who: str) -> list[str]:
    split, start = change.decomposition, change.levels[0]
    scale, concentration = change.scale_effect, change.concentration_effect

    def effect(name: str, if_up: str, if_down: str, if_unclear: str) -> str:
        value, low, high = (getattr(each, name) for each in (split, change.low, change.high))
        words = if_unclear if low <= 0 <= high or abs(value) < 1e-12 else if_up if value > 0 else if_down
        interval = "not tested" if np.isnan(low) else f"95% interval {_signed(low)} to {_signed(high)}"
        return f"{words} ({_signed(value)}, {interval}; the paper's {name.upper()})"

    between = effect(
        "ime",
        "shifted to more urban sectors",
        "shifted to more rural sectors",
        "show no clear shift between urban and rural sectors",
    )
    within = effect(
        "sms", "moved to denser places", "moved to sparser places", "show no clear move to denser or sparser places"
    )
    return [
        change_headline(change, who),
        *_changed_sectors(sectors),
        f"Of the overall change, {_signed(scale)} per km² came from the number of {who}s (the scale effect) and "
        f"{_signed(concentration)} from how concentrated they are.",
        f"Their concentration changed by {_signed(split.ime + split.sms)}, from {figure(start.concentration_factor)} "
        f"times that of an even spread. {who.capitalize()}s {between}, and sectors {within}.",
    ]


def _changed_sectors(sectors: Columns) -> list[str]:
    clear = np.flatnonzero((sectors["p_adjusted"] <= LEVEL) & (sectors["u_start"] > 0) & (sectors["u_end"] > 0))
    growth = sectors["u_change"][clear] / sectors["u_start"][clear]
    named = [f"{titles(sectors)[clear[at]]} ({_signed(100 * growth[at])}%)" for at in np.argsort(-np.abs(growth))]
    if not named or len(sectors["sector"]) == 1:
        return []
    return [f"The density around these sectors changed by more than chance: {listing(named, 5)}."]


def sector_change(title: str, row: Mapping[str, Any], who: str) -> str:
    """How a sector's surroundings changed, and what it did to the whole."""
    share = f"It contributed {_signed(row['delta_u'])} per km² to the change for all sectors."
    if np.isnan(row["u_change"]):
        return f"{opening(title)} is absent or too small in one of the periods, so it has no change of its own. {share}"
    return (
        f"{opening(title)}: the density around its typical {who} {_movement(row['u_start'], row['u_end'], who)}. "
        f"{_chance(row['p_value'], row['p_adjusted'])} {share}"
    )


def _movement(start: float, end: float, who: str) -> str:
    if not start or abs(end / start - 1) < 0.0005:
        return f"stayed at {figure(end)} {who}s per km²"
    digits = 3 if figure(start) != figure(end) else 5
    return (
        f"{'rose' if end > start else 'fell'} by {abs(end / start - 1):,.1%}, from {figure(start, digits=digits)} to "
        f"{figure(end, digits=digits)} {who}s per km²"
    )


def _chance(p_value: float, adjusted: float = 0) -> str:
    if np.isnan(p_value):
        return "Without a test, that could be chance."
    if p_value > LEVEL:
        return f"That could be chance (p = {number(p_value)})."
    doubt = ", though not once the many sectors tested are allowed for" * bool(adjusted > LEVEL)
    return f"That is more than chance (p = {number(p_value)}){doubt}."


def _times(ratio: float) -> str:
    return figure(ratio, digits=3 if 1 <= ratio < 1.1 else 2)


def _signed(value: float) -> str:
    return figure(value * (abs(value) > 1e-12), signed=True)
