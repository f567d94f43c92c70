"""One industry's cluster scheme, its test (section 5.3) and the measures of its pattern (sections 6 and 8.1)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, part, silent, waiting
from ..significance import upper_p
from ..simulation import NO_TEST, MonteCarlo
from .criteria import fit, penalties
from .network import RegionNetwork
from .search import search
from .solids import solidify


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
        essential: How many of the first clusters are essential (equations 99 and 100).
        establishments: The industry's total.
        gain: The criterion less that of the scheme with no cluster.
        p_value: The chance of such a gain under complete spatial randomness; NaN if not tested.
        global_extent: The containment's share of all land (equation 102); NaN with no cluster.
        local_density: The essential clusters' share of the containment (equation 103); NaN with no cluster.
        d_index: The divergence of the industry from a spread by economic area (equation 104).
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

    @property
    def pattern(self) -> str | None:
        """One of the four classes of section 6.2, split at 0.5; None with no cluster."""
        if not len(self.counts):
            return None
        extent = "dispersed" if self.global_extent > 0.5 else "confined"
        density = "dense" if self.local_density > 0.5 else "sparse"
        return f"globally {extent}, locally {density}"


def detect_clusters(
    network: RegionNetwork,
    counts: ArrayLike,
    areas: ArrayLike,
    *,
    land_areas: ArrayLike | None = None,
    delta: float | None = None,
    criterion: str = "BIC",
    mu: float = 0.03,
    zeta: float = 0.8,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> ClusterScheme:
    """Find a locally best cluster scheme.

    Args:
        network: The regions and their links.
        counts: The industry's establishments in each region.
        areas: Each region's economic area, the land on which establishments could be.
        land_areas: Each region's whole area, for global extent and local density. By default ``areas``.
        delta: A cluster grows towards regions nearer than this, in the links' unit. By default the network's.
        criterion: "BIC", "AIC" or "NML".
        mu: A cluster that adds less than this share of the first one's increment is not essential, …
        zeta: … once the essential ones hold this share of the establishments in clusters.
        test: The random patterns for the test of spuriousness.
        progress: The callback.
    """
    n, a = np.asarray(counts, dtype=float), np.asarray(areas, dtype=float)
    land = a if land_areas is None else np.asarray(land_areas, dtype=float)
    _check(len(network), n, a, land)
    reach = network.default_delta if delta is None else delta
    if not reach > 0:
        raise InputError("The reach δ must be above 0. Leave it out to have it chosen from the links.")
    total = float(n.sum())
    penalty = penalties(criterion, total, len(network))
    network.within(reach, waiting(progress))

    searched = 0.9 / (1 + test.replicates / 20)
    labels, gain = search(network, n, a, reach, penalty, 0, part(progress, 0, searched))
    cluster, increments = _ranked(labels, n, a, penalty)
    in_cluster, area_in_cluster = (np.bincount(cluster + 1, values)[1:] for values in (n, a))
    essential = essential_count(increments, in_cluster, mu, zeta)
    core = (cluster >= 0) & (cluster < essential)
    containment = solidify(network, core, waiting(progress, searched))

    random_gain = partial(_random_gain, network, round(total), a, reach, penalty)
    random_gains = test.run(random_gain, "spuriousness", part(progress, searched, 1), holds_gil=True)
    return ClusterScheme(
        cluster=cluster,
        agglomeration=_largest_first(network.patches(cluster >= 0), n),
        containment=containment,
        counts=in_cluster,
        areas=area_in_cluster,
        increments=increments,
        essential=essential,
        establishments=total,
        gain=gain,
        p_value=float(upper_p(gain, random_gains)),
        global_extent=float(land[containment].sum() / land.sum()) if essential else np.nan,
        local_density=float(land[core].sum() / land[containment].sum()) if essential else np.nan,
        d_index=float(fit(n / total, a / a.sum()).sum()),
    )


def _check(size: int, counts: Floats, areas: Floats, land: Floats) -> None:
    for name, values in (("count", counts), ("area", areas), ("land area", land)):
        if values.shape != (size,) or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"Each of the {size:,} regions needs one {name} of 0 or more.")
    if counts.sum() < 2:
        raise InputError("An industry needs at least two establishments to have a cluster.")
    if (counts[areas == 0] > 0).any():
        raise InputError("A region with establishments has no area, so its density is infinite. Correct its area.")


def _random_gain(
    network: RegionNetwork, total: int, areas: Floats, delta: float, penalty: Floats, rng: np.random.Generator
) -> float:
    counts = rng.multinomial(total, areas / areas.sum()).astype(float)
    return search(network, counts, areas, delta, penalty)[1]


def _ranked(labels: Ints, counts: Floats, areas: Floats, penalty: Floats) -> tuple[Ints, Floats]:
    """Renumber the clusters in the order of equation 91, and give each one's increment."""
    n, a = np.bincount(labels + 1, counts)[1:], np.bincount(labels + 1, areas)[1:]
    own = fit(n, a)
    residual_count, residual_area = counts.sum(), areas.sum()
    rank, increments = np.full(len(n) + 1, -1), np.empty(len(n))
    left = np.arange(len(n))
    for step in range(len(n)):
        gains = own[left] + fit(residual_count - n[left], residual_area - a[left]) - fit(residual_count, residual_area)
        place = int(np.argmax(gains >= gains.max() - 1e-9 * (1 + abs(gains.max()))))
        best, left = left[place], np.delete(left, place)
        rank[best], increments[step] = step, gains[place] - (penalty[step + 1] - penalty[step])
        residual_count, residual_area = residual_count - n[best], residual_area - a[best]
    return rank[labels], increments


def essential_count(increments: Floats, counts: Floats, mu: float, zeta: float) -> int:
    """The first stage from 2 on that meets equations 99 and 100, else all clusters."""
    held = np.cumsum(counts)
    for stage in range(2, len(counts)):
        if increments[stage] < mu * increments[0] and held[stage - 1] >= zeta * held[-1] * (1 - 1e-12):
            return stage
    return len(counts)


def _largest_first(patches: Ints, counts: Floats) -> Ints:
    order = np.argsort(-np.bincount(patches + 1, counts)[1:], kind="stable")
    return np.append(np.argsort(order), -1)[patches]
