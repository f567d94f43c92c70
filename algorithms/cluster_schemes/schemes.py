"""An industry's cluster scheme, and the measures of its pattern (sections 6 and 8.1)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..significance import LEVEL
from .criteria import fit

MIN_QUOTIENT = 1.5
"""From this location quotient on, an area is taken to specialise in an industry."""
TINY = 100
"""With fewer establishments, an industry is extreme by any measure, so it heads no ranking."""


def _none() -> Floats:
    return np.empty(0)


class Span(NamedTuple):
    """The global extent and local density of some essential clusters."""

    global_extent: float
    local_density: float

    @property
    def pattern(self) -> str:
        """One of the four classes of section 6.2, split at 0.5."""
        extent = "dispersed" if self.global_extent > 0.5 else "confined"
        density = "dense" if self.local_density > 0.5 else "sparse"
        return f"globally {extent}, locally {density}"


Spans = dict[tuple[float, float], Span]
"""An industry's span under each μ and ζ."""


@dataclass(frozen=True, eq=False)
class ClusterScheme:
    """An industry's clusters, numbered from 0 by their contribution to the criterion.

    Attributes:
        cluster: Each region's cluster, or -1.
        agglomeration: Each region's group of contiguous clusters (section 8.1), largest first, or -1.
        containment: Whether each region is in the essential containment (equation 101).
        counts: The establishments in each cluster.
        areas: Each cluster's economic area.
        increments: What each cluster adds to the criterion, given those before it (equation 97).
        essential: How many of the first clusters are essential (equations 99 and 100). Against the economy, they are
            chosen among those before the first that could be chance.
        establishments: The industry's total.
        gain: The criterion less that of the scheme with no cluster.
        p_value: The share of random patterns, spread like the land or the economy, that gain as much; NaN if not
            tested.
        global_extent: The containment's share of all land (equation 102); NaN with no essential cluster.
        local_density: The essential clusters' share of the containment (equation 103); NaN with none.
        d_index: The divergence of the industry from a spread like the land or the economy (equation 104).
        p_values: For each cluster, the share of random patterns whose best cluster has as large an increment. These
            hold their level over all of an industry's clusters together. NaN with under 19 patterns.
        quotients: Each cluster's share of the industry over its share of the economy; NaN without totals.
        economy_share: The share of the economy that is in the clusters; NaN without totals.
        economy_p_value: Against land, the share of patterns drawn from the economy whose regional counts diverge from
            it as much as the industry's; NaN without totals, or if not tested.
    """

    cluster: Ints
    agglomeration: Ints
    containment: Bools
    counts: Floats
    areas: Floats
    increments: Floats
    essential: int
    establishments: float
    gain: float
    p_value: float
    global_extent: float
    local_density: float
    d_index: float
    p_values: Floats = field(default_factory=_none)
    quotients: Floats = field(default_factory=_none)
    economy_share: float = np.nan
    economy_p_value: float = np.nan

    @property
    def pattern(self) -> str | None:
        """One of the four classes of section 6.2, split at 0.5; None with no essential cluster, or if it is chance."""
        if not self.essential or self.p_value > LEVEL:
            return None
        return Span(self.global_extent, self.local_density).pattern

    @property
    def significant(self) -> Bools:
        """Whether each cluster's p-value is 0.05 or less."""
        return self.p_values <= LEVEL

    @property
    def specialised_share(self) -> float:
        """The share of the industry in clusters with a quotient of 1.5 or more."""
        return float(self.counts[self.quotients >= MIN_QUOTIENT].sum() / self.establishments)

    @property
    def follows_economy(self) -> bool | None:
        """Against land, whether the clusters are only where the economy is; None if that is not known.

        They are if those that specialise hold under a fifth of the industry. They are also if it could have been drawn
        from the economy, since clusters that are picked around a few establishments have high quotients by chance.
        """
        if not self.economy_share > 0:
            return None
        if self.specialised_share < 0.2:
            return True
        return None if np.isnan(self.economy_p_value) else self.economy_p_value > LEVEL


def standing(scheme: ClusterScheme) -> tuple[bool, bool, float]:
    """The industry that stands highest has most to show: a cluster that is not known to be chance, size, and gain."""
    return not (scheme.p_values > LEVEL).all(), scheme.establishments >= TINY, scheme.gain


def ranked(labels: Ints, counts: Floats, sizes: Floats, penalty: Floats) -> tuple[Ints, Floats]:
    """Renumber the clusters in the order of equation 91, and give each one's increment."""
    n, a = np.bincount(labels + 1, counts)[1:], np.bincount(labels + 1, sizes)[1:]
    own = fit(n, a)
    residual_count, residual_size = counts.sum(), sizes.sum()
    rank, increments = np.full(len(n) + 1, -1), np.empty(len(n))
    before = fit(residual_count, residual_size)
    for step in range(len(n)):
        after = fit(residual_count - n, residual_size - a)
        gains = own + after
        most = gains.item(gains.argmax())
        best = (gains >= most - 1e-9 * (1 + abs(most - before))).argmax()
        rank[best], increments[step] = step, gains[best] - before
        residual_count, residual_size, before = residual_count - n[best], residual_size - a[best], after[best]
        own[best] = -np.inf
    return rank[labels], increments - np.diff(penalty[: len(n) + 1])


def essential_count(increments: Floats, counts: Floats, mu: float, zeta: float) -> int:
    """The first stage from 2 on that meets equations 99 and 100, else all clusters."""
    held = np.cumsum(counts)
    for stage in range(2, len(counts)):
        if increments[stage] < mu * increments[0] and held[stage - 1] >= zeta * held[-1] * (1 - 1e-12):
            return stage
    return len(counts)


def largest_first(patches: Ints, counts: Floats) -> Ints:
    order = np.argsort(-np.bincount(patches + 1, counts)[1:], kind="stable")
    return np.append(np.argsort(order), -1)[patches]
