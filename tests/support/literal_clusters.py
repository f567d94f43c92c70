"""Mori and Smith's sections 4 and 5 as they are written, with networkx and no shortcut."""

import math

import networkx as nx
import numpy as np

from agglomeration.algorithms.cluster_schemes import RegionNetwork


def lattice(columns, rows, queen=True, cost=math.dist):
    """Square regions, numbered by rows. ``cost`` takes two cells' (column, row)."""
    cells = [(x, y) for y in range(rows) for x in range(columns)]
    reach = 1.5 if queen else 1.1
    pairs = [(i, j) for j, b in enumerate(cells) for i, a in enumerate(cells[:j]) if math.dist(a, b) < reach]
    boundary = [x in (0, columns - 1) or y in (0, rows - 1) for x, y in cells]
    return RegionNetwork(pairs, [cost(cells[i], cells[j]) for i, j in pairs], boundary)


def random_network(seed, side=6):
    """A lattice with few distinct costs, so tied paths and rings round holes; some lose links or are cut in two."""
    rng = np.random.default_rng(seed)
    full = lattice(side, side, queen=bool(rng.integers(2)))
    costs = rng.choice(
        [[1.0], [0.1, 0.2, 0.3], [1.0, 1.0, 5.0], rng.uniform(1, 3, 50)][rng.integers(4)], len(full.pairs)
    )
    keep = rng.random(len(costs)) > rng.choice([0, 0.15])
    if rng.random() < 0.3:
        keep &= (full.pairs[:, 0] % side < 2) == (full.pairs[:, 1] % side < 2)
    return RegionNetwork(full.pairs[keep], costs[keep], full.boundary)


class Literal:
    def __init__(self, network):
        self.graph = nx.empty_graph(len(network))
        self.graph.add_weighted_edges_from((*pair, cost) for pair, cost in zip(network.pairs.tolist(), network.costs))
        self.d = nx.floyd_warshall_numpy(self.graph)
        self.boundary = set(np.flatnonzero(network.boundary).tolist())
        for component in nx.connected_components(self.graph):
            if not component & self.boundary:
                self.boundary |= component

    def interval(self, regions):
        """Equation 38."""
        on_a_path = np.zeros(len(self.d), dtype=bool)
        for r in regions:
            for s in regions:
                if r <= s and self.d[r, s] < math.inf:
                    on_a_path |= self.d[r] + self.d[s] <= self.d[r, s] * (1 + 1e-9)
        return frozenset(np.flatnonzero(on_a_path).tolist())

    def hull(self, regions):
        """Equation 42."""
        while (larger := self.interval(regions)) != regions:
            regions = larger
        return larger

    def fill(self, regions):
        """Equations 46 and 47."""
        outside = nx.connected_components(self.graph.subgraph(set(self.graph) - regions))
        return frozenset(regions).union(*(piece for piece in outside if not piece & self.boundary))

    def solid(self, regions):
        return self.fill(self.hull(regions))

    def expansion(self, regions, scheme):
        """Equations 53 to 57."""
        while True:
            solid = self.solid(regions)
            larger = solid.union(*(cluster for cluster in scheme if cluster & solid))
            if larger == regions:
                return larger
            regions = larger

    def search(self, counts, areas, delta, penalty, floor=0):
        """Section 5.2: the clusters, and their gain over the scheme with none."""
        everything = frozenset(self.graph)

        def totals(regions):
            return sum(counts[r] for r in regions), sum(areas[r] for r in regions)

        def criterion(scheme):
            """Equations 21 and 22."""
            likelihood = 0.0
            for regions in (*scheme, everything.difference(*scheme)):
                n, a = totals(regions)
                likelihood += sum(counts[r] * math.log(n / sum(counts) * areas[r] / a) for r in regions if counts[r])
            return likelihood - penalty(len(scheme))

        counts, areas, scheme = list(counts), list(areas), []
        while True:
            moves = [self.expansion(frozenset([r]), scheme) for r in everything.difference(*scheme)]
            for cluster in scheme:
                near = [r for r in everything - cluster if min(self.d[r, s] for s in cluster) < delta * (1 - 1e-9)]
                annexed = {next((other for other in scheme if r in other), frozenset([r])) for r in near}
                moves += [self.expansion(cluster | regions, scheme) for regions in annexed]
            scored = []
            for new in moves:
                revised = [new, *(cluster for cluster in scheme if not cluster & new)]
                (n, a), (rest_n, rest_a) = totals(new), totals(everything.difference(*revised))
                if not (a and rest_a) or n / a < floor * sum(counts) / sum(areas) * (1 - 1e-9):
                    continue
                if n / a > rest_n / rest_a * (1 + 1e-9):
                    scored.append((criterion(revised), revised))
            best = max((value for value, _ in scored), default=-math.inf)
            if best <= criterion(scheme) + 1e-9:
                return set(scheme), criterion(scheme) - criterion([])
            tied = [revised for value, revised in scored if value >= best - 1e-9]
            scheme = min(tied, key=lambda revised: (nx.cut_size(self.graph, revised[0]), sorted(revised[0])))
