"""What the report on cluster schemes says, in sentences that can be quoted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....algorithms.cluster_schemes import ClusterScheme
from ....algorithms.cluster_schemes.schemes import TINY
from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Bools, Floats, Texts
from ....algorithms.significance import FEWEST_REPLICATES, LEVEL
from ..builder import listing, number, percent
from ..wording import opening


@dataclass(frozen=True, eq=False)
class Industry:
    """An industry's scheme, with each cluster's name and its share of the usable land.

    ``obstacle`` says why it could not have had a cluster, if that is so.
    """

    title: str
    scheme: ClusterScheme
    names: Texts
    land_shares: Floats
    against: str
    is_tested: bool
    obstacle: str | None

    @property
    def firm(self) -> Bools:
        """The clusters that are significant, or all if they were not tested."""
        return self.scheme.significant | (not self.is_tested)

    @property
    def shares(self) -> Floats:
        return self.scheme.counts / self.scheme.establishments

    @property
    def quotients(self) -> Floats:
        """Each cluster's share of the industry, over its share of the economy or the land."""
        return self.scheme.quotients if self.against == "economy" else self.shares / self.land_shares


def page_title(industry: Industry) -> str:
    if not industry.firm.any():
        subject = "no significant cluster" if len(industry.firm) else "no cluster"
    else:
        subject = "weak signs of clusters" if _is_weak(industry) else "where it clusters"
    return f"{opening(industry.title)}: {subject}"


def _is_weak(industry: Industry) -> bool:
    return bool(industry.is_tested and industry.scheme.p_value > LEVEL)


def headline(industry: Industry) -> str:
    scheme, firm, like = industry.scheme, industry.firm, _like(industry.against)
    title = opening(industry.title)
    establishments = f"{number(scheme.establishments)} establishments"
    if industry.obstacle:
        return f"{title} has no cluster, and could have none: {industry.obstacle}."
    if not len(firm):
        return f"{title} has no cluster: nowhere do its {establishments} stand out from a spread like {like}."
    if not firm.any():
        together = "" if scheme.p_value > LEVEL else f", though together they are more (p = {number(scheme.p_value)})"
        return (
            f"{title} has no significant cluster: among its {establishments}, each that the search found "
            f"could be chance in a spread like {like}{together}."
        )
    first, held = int(firm.argmax()), industry.shares[firm]
    clusters = counted(int(firm.sum()), "significant cluster" if industry.is_tested else "untested cluster")
    beside = percent((held / industry.quotients[firm]).sum())
    times = _times(industry.quotients[first])
    strength = f"{times} as {'common' if industry.against == 'economy' else 'dense'} as overall"
    have, leading = ("have", "leading one") if firm.sum() > 1 else ("has", "cluster")
    return (
        f"{title} has {percent(held.sum())} of its {establishments} in {clusters}, which {have} {beside} of {like}; "
        f"the {leading} is {industry.names[first]}, where it is {strength}.{_reservation(industry)}"
    )


def _reservation(industry: Industry) -> str:
    """What must be quoted with the headline."""
    scheme = industry.scheme
    if _is_weak(industry):
        return f" The evidence is weak, since the scheme as a whole could be chance (p = {number(scheme.p_value)})."
    return " But it is mostly where the economy is." * bool(industry.against == "land" and scheme.follows_economy)


def details(industry: Industry) -> list[str]:
    scheme, said = industry.scheme, []
    if industry.firm.any() and (doubtful := int((~industry.firm).sum())):
        said.append(f"Of the {len(industry.firm):,} clusters found, {doubtful:,} could be chance.")
    if len(scheme.counts) and not np.isnan(scheme.economy_share):
        said.append(
            f"{'All its clusters hold' if len(scheme.counts) > 1 else 'The cluster holds'} "
            f"{percent(industry.shares.sum())} of the industry and {percent(scheme.economy_share)} of the economy."
        )
    if industry.against == "land" and scheme.follows_economy is not None:
        said.append(_following(scheme))
    if scheme.pattern is not None:
        said.append(span(scheme))
    return said


def span(scheme: ClusterScheme) -> str:
    """Of a scheme that has a pattern."""
    return (
        f"With {counted(scheme.essential, 'essential cluster')}, it spans {percent(scheme.global_extent)} of the "
        f"land and fills {percent(scheme.local_density)} of that span: {scheme.pattern}."
    )


def _following(scheme: ClusterScheme) -> str:
    if scheme.economy_p_value > LEVEL:
        p_value = number(scheme.economy_p_value)
        return f"They merely follow the economy: an industry drawn from it at random looks the same (p = {p_value})."
    if scheme.follows_economy:
        return (
            "They merely follow the economy, in the main: those with a location quotient of 1.5 or more hold only "
            f"{percent(scheme.specialised_share)} of the industry."
        )
    return (
        "They do more than follow the economy: those with a location quotient of 1.5 or more hold "
        f"{percent(scheme.specialised_share)} of the industry."
    )


def findings(industries: Sequence[Industry], regions: int, replicates: int) -> list[str]:
    """The industries are in the report's order."""
    first, firm = industries[0], [industry for industry in industries if industry.firm.any()]
    if len(industries) == 1:
        return [headline(first), *details(first), *_caveats(industries, replicates)]
    total, kept = sum(len(each.firm) for each in industries), sum(int(each.firm.sum()) for each in industries)
    kind = "significant cluster" if first.is_tested else "cluster"
    said = [
        f"Against {'the economy' if first.against == 'economy' else 'land'}, a {kind} was found for {len(firm):,} of "
        f"{len(industries):,} industries in {regions:,} regions."
    ]
    if first.is_tested and total:
        said[0] += (
            f" Of the {counted(total, 'cluster')} found, {kept:,} passed the test at the {LEVEL:.0%} level, against "
            f"{replicates:,} random patterns of each industry."
        )
    said += map(headline, ([each for each in firm if each.scheme.establishments >= TINY] or firm)[:3])
    if others := [industry.title for industry in industries[len(firm) :] if not industry.obstacle]:
        said.append(f"No {kind} was found for {listing(others)}.")
    barred = [industry for industry in industries if industry.obstacle]
    said += map(headline, barred[:2])
    if barred[2:]:
        said.append(f"Nor could {listing([industry.title for industry in barred[2:]])}.")
    return [*said, *_caveats(industries, replicates)]


def _caveats(industries: Sequence[Industry], replicates: int) -> list[str]:
    said = []
    if not industries[0].is_tested:
        said.append(f"The clusters were not tested: that takes {FEWEST_REPLICATES} simulations, not {replicates}.")
    if industries[0].against == "land":
        verdicts = [each.scheme.follows_economy for each in industries if each.scheme.follows_economy is not None]
        if len(industries) > 1 and verdicts:
            shares = [each.scheme.economy_share for each in industries if each.scheme.economy_share > 0]
            said.append(
                f"A typical industry's clusters hold {percent(float(np.median(shares)))} of the economy, and those of "
                f"{sum(verdicts):,} of {len(verdicts):,} industries do little more than follow it."
            )
        said.append(
            "Against land, any industry that follows people has clusters in the towns. To see where an industry "
            "specialises, compare with the economy."
        )
    return said


def patterns(industries: Sequence[Industry]) -> str:
    """Of industries that have a pattern."""
    kinds = Counter(industry.scheme.pattern for industry in industries)
    said = "By pattern: " + "; ".join(f"{count:,} {name}" for name, count in kinds.most_common()) + "."
    large = [industry for industry in industries if industry.scheme.establishments >= TINY]
    large = [industry for industry in large if industry.shares.sum() >= 0.2]
    if len(large) > 1:
        least, *_, most = sorted(large, key=lambda industry: industry.scheme.global_extent)
        said += (
            f" Of those with {TINY} establishments or more, a fifth of them in clusters, the most confined is "
            f"{least.title}, within "
            f"{percent(least.scheme.global_extent)} of the land. The most widespread is {most.title}, across "
            f"{percent(most.scheme.global_extent)}."
        )
    return said


def _like(against: str) -> str:
    return "the economy" if against == "economy" else "the land"


def _times(quotient: float) -> str:
    return f"{quotient:,.{0 if quotient >= 10 else 1}f} times"
