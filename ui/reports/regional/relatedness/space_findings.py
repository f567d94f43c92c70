"""What related industries, their groups and the regions' complexity come to, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .....algorithms.errors import counted
from .....algorithms.numerics.arrays import Ints
from .....algorithms.regional import Relatedness
from .....algorithms.significance import LEVEL
from ....captions import Page
from ...builder import listing
from ...wording import adjusted, rounded
from .industry_space import IndustrySpace

METHOD = (
    "Proximity and density (Hidalgo and others 2007); each pair is tested against chance among regions of similar "
    f"size, at {LEVEL:.0%}, adjusted for the number of pairs."
)
_MOSTLY_SIZE, _FEW_REGIONS = 0.8, 100


def overall(space: IndustrySpace, profiled: Sequence[int]) -> list[str]:
    size, regions = len(space.economy.sectors), int((space.found.part >= 0).sum())
    if not space.related_pairs:
        few = f" With {regions:,} regions, only a very close pair could show." * (regions < _FEW_REGIONS)
        said = [
            f"No two of the {size:,} industries share their regions more often than chance would have them, so no "
            f"group and no opportunity is a finding.{few}"
        ]
    else:
        first, second = np.unravel_index(space.excess.argmax(), space.excess.shape)
        said = [
            f"{space.related_pairs:,} of {counted(size * (size - 1) // 2, 'pair')} of industries share their regions "
            f"more often than chance would have them. The clearest is {_named(space, np.array([first, second]))}: "
            f"{_closeness(space, int(first), int(second))}.",
            *_groups(space),
            *(next_for(space, region) for region in profiled[:3]),
        ]
    return [*said, " ".join(filter(None, [complexity_finding(space), size_warning(space.found)]))]


def _named(space: IndustrySpace, sectors: Ints, most: int = 3) -> str:
    """In quotes, since a title often holds commas and an “and” of its own."""
    return listing([f"“{title}”" for title in space.economy.titles(sectors)], most)


def _closeness(space: IndustrySpace, first: int, second: int) -> str:
    found, pair = space.found, (first, second)
    return (
        f"their proximity is {rounded(found.proximity[pair])}, where chance gives "
        f"{rounded(found.expected_proximity[pair])} ({adjusted(found.p_adjusted[pair])})"
    )


def _groups(space: IndustrySpace) -> list[str]:
    if space.groups is None:
        return []
    real = sorted(
        space.real_groups, key=lambda group: (1 - space.times_chance(group)) * len(space.members[group]) ** 0.5
    )
    if not real:
        return ["They make up no group in which most members are related to another."]
    inside = sum(len(space.members[group]) for group in real)
    ratios = [f"“{space.group_names[group]}” ({space.times_chance(group):.2f})" for group in real]
    return [
        f"{inside:,} of the {len(space.groups):,} industries make up {counted(len(real), 'group')}. In multiples of "
        f"what chance gives, the proximity within is: {listing(ratios, 4)}."
    ]


def next_for(space: IndustrySpace, region: int) -> str:
    """What one region could grow."""
    found, place, openings = space.found, space.economy.labels[region], space.openings(region)
    if found.part[region] < 0:
        return f"{place} has no counts, so there is nothing to build on."
    if not len(openings):
        return f"{place} has no clear next industry: none that it lacks is unusually close to those that it has."
    first = openings[0]
    then = f" Then come{'s' * (len(openings) == 2)} {_named(space, openings[1:3])}." * (len(openings) > 1)
    return (
        f"{place} is best placed to grow {_named(space, openings[:1])}: it has {found.related_held[region, first]:.0f} "
        f"of the {space.related[first].sum():,} industries related to that, where regions of its size have "
        f"{rounded(found.related_expected[region, first])}.{then}"
    )


def complexity_finding(space: IndustrySpace) -> str:
    eci, correlation = space.sizeable_eci, space.found.size_correlation
    if np.isnan(eci).all():
        return "The regions have no complexity: their specialisations single out no one ranking. Add more industries."
    top = np.argsort(-eci, kind="stable")[: min(3, np.isfinite(eci).sum())]
    leaders = listing([f"{space.economy.labels[at]} ({rounded(eci[at])})" for at in top])
    size = f" The index correlates {correlation:.2f} with the logarithm of a region's size." * bool(
        np.isfinite(correlation)
    )
    return f"Of the larger half of the regions, economic complexity is highest in {leaders}.{size}"


def size_warning(found: Relatedness) -> str | None:
    if abs(found.size_correlation) > _MOSTLY_SIZE:
        return (
            "Here the complexity index mostly measures size, as it does for random counts: do not read it as a ranking "
            "of know-how."
        )
    if np.isfinite(found.eci).any() and not found.related.any():
        return "With no related industries, the complexity index may be noise."
    return None


def industry_pages(space: IndustrySpace) -> list[Page]:
    """Each industry's verdict, the most closely related first."""
    economy, pages = space.economy, []
    for sector in np.argsort(-space.excess.max(axis=1), kind="stable").tolist():
        code, partners = economy.sectors[sector], space.partners(sector)
        finding = f"No industry shares its regions with {economy.names(code)} more often than by chance."
        if len(partners):
            finding = (
                f"{economy.names.opening(code)} shares its regions beyond chance with {len(partners):,} of the "
                f"{len(economy.sectors) - 1:,} other industries, most of all with {_named(space, partners[:1])}: "
                f"{_closeness(space, sector, partners[0])}."
            )
        if space.groups is not None and space.groups[sector] in space.real_groups:
            finding += f" It is in the “{space.group_names[space.groups[sector]]}”."
        pages.append(economy.names.page(code, "which industries it belongs with", finding))
    return pages
