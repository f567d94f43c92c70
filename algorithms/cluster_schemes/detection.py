"""Finding industries' cluster schemes, and testing them against random patterns (section 5.3)."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra

from ..errors import InputError
from ..limits import require_distance
from ..numerics.arrays import Bools, Floats, Ints
from ..parallel.tasks import Call, in_order, shared
from ..progress import Progress, part, parts, silent, steps, waiting
from ..significance import FEWEST_REPLICATES, LEVEL, upper_p
from ..simulation import NO_TEST, MonteCarlo, streams
from .criteria import fit, penalties
from .flags import flag_links
from .network import RegionNetwork
from .schemes import MIN_QUOTIENT, ClusterScheme, Span, Spans, essential_count, largest_first, ranked
from .search import search
from .solids import solidify

T = TypeVar("T")

_STREAMS = "spuriousness"
_PATTERNS_IN_A_CALL = 32
_MUS, _ZETAS = (0.01, 0.03, 0.1), (0.7, 0.8, 0.9)
_FEW_NEAR, _MOST_NEAR_PAIRS, _SAMPLED_REGIONS = 500, 5e6, 64

RandomPattern = tuple[float, float]
"""Its gain, and its best cluster's increment."""


def detect_clusters(
    network: RegionNetwork,
    counts: ArrayLike,
    areas: ArrayLike,
    *,
    against: str = "land",
    totals: ArrayLike | None = None,
    min_quotient: float = MIN_QUOTIENT,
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
        against: "land" finds where the industry is dense, as in the paper. "economy" finds where it has a large share
            of the totals.
        totals: Each region's establishments of all industries, or its people; NaN counts as 0. A region that has a
            count but no total gets the total that makes its quotient 1.
        min_quotient: Against the economy, the least location quotient of a cluster.
        land_areas: Each region's whole area, for global extent and local density. By default ``areas``.
        delta: A cluster grows towards regions nearer than this, in the links' unit. By default the network's.
        criterion: "BIC", "AIC" or "NML".
        mu: A cluster that adds less than this share of the first one's increment is not essential, …
        zeta: … once the essential ones hold this share of the establishments in clusters.
        test: The random patterns for the tests of the scheme and of each cluster.
        progress: The callback.
    """
    if delta is not None:
        check_delta(network, delta, "delta", "units of cost")
    detector = Detector(
        network,
        areas=np.asarray(areas, dtype=float),
        land_areas=np.asarray(areas if land_areas is None else land_areas, dtype=float),
        totals=None if totals is None else np.nan_to_num(np.asarray(totals, dtype=float), posinf=np.inf),
        against=against,
        min_quotient=min_quotient,
        delta=network.default_delta if delta is None else delta,
        criterion=criterion,
        mu=mu,
        zeta=zeta,
    )
    return detector.detect(np.asarray(counts, dtype=float), test, progress)


def check_delta(network: RegionNetwork, delta: float, setting: str, unit: str) -> None:
    """Refuse a δ within which there are too many regions, since a search's time and memory grow with their number."""
    size = len(network)
    if size**2 <= _MOST_NEAR_PAIRS or not delta > network.default_delta:
        return
    most = max(_FEW_NEAR, _MOST_NEAR_PAIRS / size)
    sample = np.random.default_rng(0).choice(size, _SAMPLED_REGIONS, replace=False)
    costs = dijkstra(network.graph, indices=sample, limit=delta)

    def near(reach: float) -> float:
        return np.count_nonzero(costs < reach) / len(sample)

    require_distance(
        setting,
        delta,
        lambda reach: reach <= network.default_delta or near(reach) <= most,
        f"Every cluster would try to grow towards about {near(delta):,.0f} of the {size:,} regions at each step, which "
        f"is very slow. Left out, it is {network.default_delta:.3g} {unit}.",
        unit,
    )


@dataclass(frozen=True, eq=False)
class Detector:
    """What all industries of a run share. The attributes are the arguments of :func:`detect_clusters`."""

    network: RegionNetwork
    areas: Floats
    land_areas: Floats
    totals: Floats | None
    against: str
    min_quotient: float
    delta: float
    criterion: str
    mu: float
    zeta: float

    def __post_init__(self) -> None:
        for name, values in (("area", self.areas), ("land area", self.land_areas), ("total", self.totals)):
            if values is not None:
                self._check_amounts(name, values)
        if self.against not in ("land", "economy"):
            raise InputError(f"Clusters are found against “land” or the “economy”, not {self.against!r}.")
        if self.against == "economy" and self.totals is None:
            raise InputError("Clusters against the economy need each region's total. Give the totals.")
        if not 0 <= self.min_quotient < np.inf:
            raise InputError("The least quotient must be a number of 0 or more.")
        if not self.delta > 0:
            raise InputError("The reach δ must be above 0. Leave it out to have it chosen from the links.")

    def _check_amounts(self, name: str, values: Floats) -> None:
        if values.shape != (len(self.network),) or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"Each of the {len(self.network):,} regions needs one {name} of 0 or more.")

    def detect(self, counts: Floats, test: MonteCarlo, progress: Progress) -> ClusterScheme:
        """One industry's scheme. It is searched in this process, and its random patterns where the test says."""
        self.network.within(self.delta, waiting(progress))
        searched = 0.9 / (1 + test.replicates / 20)
        scheme = self.scheme(counts, test, part(progress, 0, searched))
        patterns = test.run(partial(self.random_pattern, counts), _STREAMS, part(progress, searched, 1), holds_gil=True)
        return self._tested(scheme, patterns, waiting(progress, 1))

    def detect_each(
        self, industries: Mapping[str, Floats], test: MonteCarlo, progress: Progress
    ) -> Iterator[tuple[str, ClusterScheme]]:
        """The same for many industries, largest first. An executor goes on with the next while the caller uses one.

        Against land, industries of a similar size draw similar patterns from a seed, whose searches make many of the
        same clusters. So one call takes a seed through a group of such industries.
        """
        prepared = 0 if test.executor is None else 1 / (1 + len(industries) * (1 + test.replicates / 20) / 30)
        self._prepare(test, part(progress, 0, prepared))
        names = sorted(industries, key=lambda name: -industries[name].sum())
        groups = _batches(names, _PATTERNS_IN_A_CALL)
        most = min(_PATTERNS_IN_A_CALL // len(groups[0]), len(groups) * test.replicates // (8 * (test.workers or 1)))
        batches = _batches(streams(test, _STREAMS), max(most, 1))

        def calls(detector: Detector, counts: Mapping[str, Floats]) -> Iterator[Call]:
            for group in groups:
                yield from ((_scheme, detector, counts, name, replace(test, executor=None)) for name in group)
                yield from ((_random_patterns, detector, counts, group, seeds) for seeds in batches)

        work = calls(shared(test, self), shared(test, industries))
        results = in_order(test, work, len(names) + len(groups) * len(batches), part(progress, prepared, 1))
        for group in groups:
            schemes = list(islice(results, len(group)))
            patterns = [row for batch in islice(results, len(batches)) for row in batch]
            for column, (name, scheme) in enumerate(zip(group, schemes)):
                yield name, self._tested(scheme, [row[column] for row in patterns], waiting(progress))

    def _prepare(self, test: MonteCarlo, progress: Progress) -> None:
        """Work out once what every worker would otherwise work out for itself."""
        paths = self.network.geodesics
        self.network.within(self.delta, waiting(progress))
        if test.executor is not None and (tiles := paths.unflagged_tiles()):
            graph = shared(test, paths.graph)
            for flags in in_order(test, ((flag_links, graph, tile) for tile in tiles), len(tiles), progress):
                paths.adopt(flags)

    def scheme(self, counts: Floats, test: MonteCarlo, progress: Progress) -> ClusterScheme:
        """The scheme, before it is set against the random patterns."""
        self._check_amounts("count", counts)
        if counts.sum() < 2:
            raise InputError("An industry needs at least two establishments to have a cluster.")
        if (counts[self.areas == 0] > 0).any():
            raise InputError("A region with establishments has no area, so its density is infinite. Correct its area.")
        total, sizes, economy = float(counts.sum()), self._sizes(counts), self._economy(counts)
        penalty = penalties(self.criterion, total, len(self.network))
        labels, gain = search(self.network, counts, sizes, self.delta, penalty, self._floor, progress)
        cluster, increments = ranked(labels, counts, sizes, penalty)
        shares = np.full(len(counts), np.nan) if economy is None else economy / economy.sum()
        in_cluster, areas, economies = (np.bincount(cluster + 1, values)[1:] for values in (counts, self.areas, shares))
        return ClusterScheme(
            cluster=cluster,
            agglomeration=largest_first(self.network.patches(cluster >= 0), counts),
            counts=in_cluster,
            areas=areas,
            increments=increments,
            establishments=total,
            gain=gain,
            p_value=np.nan,
            **self._span(cluster, increments, in_cluster, waiting(progress, 1)),
            d_index=_divergence(counts, sizes),
            quotients=in_cluster / total / economies,
            economy_share=np.nan if economy is None else float(economies.sum()),
            economy_p_value=self._economy_p_value(counts, test, waiting(progress, 1)),
        )

    def _span(self, cluster: Ints, increments: Floats, counts: Floats, progress: Progress) -> dict[str, Any]:
        """The fields of a scheme that follow from its essential clusters, chosen among those whose sums are given."""
        essential = essential_count(increments, counts, self.mu, self.zeta)
        core = (cluster >= 0) & (cluster < essential)
        containment = solidify(self.network, core, progress)
        span = self._measured(core, containment) if essential else Span(np.nan, np.nan)
        return {"essential": essential, "containment": containment, **span._asdict()}

    def _measured(self, core: Bools, containment: Bools) -> Span:
        land = self.land_areas
        return Span(float(land[containment].sum() / land.sum()), float(land[core].sum() / land[containment].sum()))

    def spans(self, scheme: ClusterScheme, progress: Progress = silent) -> Spans:
        """The span under three values each of μ and ζ, the detector's own first (figure 7.4); none with no pattern."""
        if scheme.pattern is None:
            return {}
        firm = self._firm(scheme)
        essential = {
            thresholds: essential_count(scheme.increments[firm], scheme.counts[firm], *thresholds)
            for thresholds in product(_with_others(self.mu, _MUS), _with_others(self.zeta, _ZETAS))
        }
        spans, containment = {}, np.zeros(len(self.network), dtype=bool)
        for count, share in parts(sorted(set(essential.values())), progress):
            core = (scheme.cluster >= 0) & (scheme.cluster < count)
            # Each containment holds the one before, which spares most of the work.
            is_known = count == scheme.essential
            containment = scheme.containment if is_known else solidify(self.network, core | containment, waiting(share))
            spans[count] = self._measured(core, containment)
        return {thresholds: spans[count] for thresholds, count in essential.items()}

    def _firm(self, scheme: ClusterScheme) -> slice:
        """The clusters that may be essential. A speck that could be chance would stretch the containment as well."""
        could_be_chance = scheme.p_values > LEVEL
        return slice(could_be_chance.argmax() if self.against == "economy" and could_be_chance.any() else None)

    def _tested(self, scheme: ClusterScheme, patterns: list[RandomPattern], progress: Progress) -> ClusterScheme:
        gains, best = np.reshape(patterns, (-1, 2)).T
        scheme = replace(scheme, p_value=float(upper_p(scheme.gain, gains)))
        if len(patterns) < FEWEST_REPLICATES:
            return replace(scheme, p_values=np.full(len(scheme.counts), np.nan))
        scheme = replace(scheme, p_values=upper_p(scheme.increments, best[:, None]))
        if (firm := self._firm(scheme)).stop is None:
            return scheme
        return replace(scheme, **self._span(scheme.cluster, scheme.increments[firm], scheme.counts[firm], progress))

    def random_pattern(self, counts: Floats, rng: np.random.Generator, progress: Progress = silent) -> RandomPattern:
        total, sizes = float(counts.sum()), self._sizes(counts)
        penalty = penalties(self.criterion, total, len(self.network))
        drawn = _drawn(total, sizes, rng if self.against == "land" else _own_stream(rng, counts))
        labels, gain = search(self.network, drawn, sizes, self.delta, penalty, self._floor, progress)
        return gain, float(ranked(labels, drawn, sizes, penalty)[1].max(initial=0))

    def _economy_p_value(self, counts: Floats, test: MonteCarlo, progress: Progress) -> float:
        economy = self._economy(counts)
        if economy is None or self.against != "land":
            return np.nan
        rng, total = _own_stream(test.generator("economy"), counts), counts.sum()
        drawn = [_divergence(_drawn(total, economy, rng), economy) for _ in steps(range(test.replicates), progress)]
        return float(upper_p(_divergence(counts, economy), drawn))

    @property
    def _floor(self) -> float:
        return self.min_quotient if self.against == "economy" else 0.0

    def _sizes(self, counts: Floats) -> Floats:
        """What the counts are set against."""
        sizes = self.areas if self.against == "land" else self._economy(counts)
        if sizes is None:
            raise InputError("No region that holds the industry has a total. Give totals that cover it.")
        return sizes

    def _economy(self, counts: Floats) -> Floats | None:
        """The totals, made up for each region that has a count but no total; None if none is known where it counts."""
        if self.totals is None or not (covered := counts[self.totals > 0].sum()):
            return None
        return np.where(self.totals > 0, self.totals, counts * (self.totals.sum() / covered))


def _with_others(own: float, usual: Sequence[float]) -> list[float]:
    """A value, in place of the usual one that is nearest to it."""
    return [own, *sorted(usual, key=lambda value: abs(value - own))[1:]]


def _batches(items: Sequence[T], most: int) -> list[Sequence[T]]:
    """As few as will do, of nearly equal length."""
    count = -(-len(items) // most)
    return [items[len(items) * batch // count : len(items) * (batch + 1) // count] for batch in range(count)]


def _scheme(
    detector: Detector, industries: Mapping[str, Floats], name: str, test: MonteCarlo, progress: Progress = silent
) -> ClusterScheme:
    return detector.scheme(industries[name], test, progress)


def _random_patterns(
    detector: Detector,
    industries: Mapping[str, Floats],
    names: Sequence[str],
    seeds: Sequence[np.random.SeedSequence],
    progress: Progress = silent,
) -> list[list[RandomPattern]]:
    """A row for each seed, and a column for each industry."""
    return [
        [detector.random_pattern(industries[name], np.random.default_rng(seed), waiting(share)) for name in names]
        for seed, share in parts(seeds, progress)
    ]


def _own_stream(rng: np.random.Generator, counts: Floats) -> np.random.Generator:
    """A stream for this industry alone. On shared patterns, one unlucky draw would misjudge all industries at once."""
    return np.random.default_rng([rng.integers(2**63), zlib.crc32(counts.astype("<f8").tobytes())])


def _drawn(total: float, sizes: Floats, rng: np.random.Generator) -> Floats:
    """Random counts in proportion to the sizes. The last region takes what rounding leaves, so it must have a size."""
    counts, end = np.zeros(len(sizes)), len(sizes) - int((sizes[::-1] > 0).argmax())
    counts[:end] = rng.multinomial(round(total), sizes[:end] / sizes.sum())
    return counts


def _divergence(counts: Floats, sizes: Floats) -> float:
    present = counts > 0
    return float(fit(counts[present] / counts.sum(), sizes[present] / sizes.sum()).sum())
