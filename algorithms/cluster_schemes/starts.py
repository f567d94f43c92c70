"""Where the random versions of agglomerations start."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from .network import RegionNetwork

_OTHER_INDUSTRIES = 40
"""With so many others, their agglomerations show where an industry's could be."""
_LEAST_KEPT = 30
_TILTS = (-1.0, 2.0)


@dataclass(frozen=True, eq=False)
class Starts:
    """Where random agglomerations may start, and how likely. Real ones start in towns, not anywhere.

    Attributes:
        kind: "land" for equal chances, "totals" or "industries".
    """

    kind: str = "land"
    _totals: Floats | None = field(default=None, repr=False)
    _by_industry: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, network: RegionNetwork, clustered: Mapping[str, ArrayLike], totals: ArrayLike | None = None) -> Starts:
        """Where the industries' agglomerations lie if there are over 40, else by the totals, else anywhere.

        Args:
            network: The regions and their links.
            clustered: For each industry, whether each region is in one of its clusters.
            totals: Each region's establishments of all industries, or its people; NaN counts as 0.
        """
        by_industry = {}
        for name, inside in clustered.items():
            if (labels := network.patches(np.asarray(inside, dtype=bool))).max() >= 0:
                by_industry[name] = (labels >= 0) / np.bincount(labels + 1)[labels + 1]
        sizes = None if totals is None else np.nan_to_num(np.asarray(totals, dtype=float), posinf=-1)
        if sizes is not None and (sizes.shape != (len(network),) or (sizes < 0).any() or not sizes.any()):
            raise InputError(f"Each of the {len(network):,} regions needs one total of 0 or more, and not all 0.")
        if len(by_industry) > _OTHER_INDUSTRIES:
            return cls("industries", sizes, by_industry)
        return cls("land" if sizes is None else "totals", sizes)

    def without(self, names: Collection[str]) -> Starts:
        """The same with no weight from these industries' own agglomerations, for testing them."""
        kept = {name: weights for name, weights in self._by_industry.items() if name not in names}
        return replace(self, _by_industry=kept)

    def weights_for(self, labels: Ints) -> Floats | None:
        """Each region's weight for an industry with these agglomerations; None for equal chances.

        Some industries keep to large towns and some to the country, and that alone would bring two of a kind together.
        So the weights are multiplied by the power of the totals at which the starts have the same mean log total as
        the industry's own agglomerations. It is 1 for an industry that settles in proportion to the economy.
        """
        base = np.sum(list(self._by_industry.values()), axis=0) if self._by_industry else None
        if self._totals is None:
            return base
        is_known, inside = self._totals > 0, labels >= 0
        odds = 1.0 * is_known if base is None else base
        logs = np.log(np.maximum(self._totals, self._totals[is_known].min()) / self._totals.max())

        def excess(power: float) -> float:
            tilt = np.exp(power * logs)
            own = np.bincount(labels[inside], (tilt * logs)[inside]) / np.bincount(labels[inside], tilt[inside])
            return float(np.average(logs, weights=odds * tilt) - own.mean())

        low, high = _TILTS
        power = low if excess(low) >= 0 else high if excess(high) <= 0 else brentq(excess, low, high)
        return odds * np.exp(power * logs)

    def for_pairs(self, name: str, others: Sequence[str]) -> Iterator[tuple[list[str], Starts]]:
        """Groups of the others, each with starts that leave out the industry and the whole group.

        Placing the industry anew for every pair would take too long, so there are as few groups as leave 30 in.
        """
        pool = [other for other in self._by_industry if other != name]
        count = -(-len(pool) // (len(pool) - _LEAST_KEPT)) if len(pool) > _LEAST_KEPT else 1
        group_of = {other: place % count for place, other in enumerate(pool)}
        for group in range(count):
            if tested := [other for other in others if group_of.get(other, 0) == group]:
                yield tested, self.without({name, *pool[group::count]})


ANYWHERE = Starts()
