"""Point patterns, streets to put them on, and the US counties as a table."""

import networkx as nx
import numpy as np
import pandas as pd
from shapely.geometry import LineString, Point

from agglomeration.algorithms.roads import Roads, road_distances


def towns(rng, size, side=100.0):
    """Six towns of very different sizes, and a quarter of the points spread evenly."""
    town = rng.choice(6, size, p=np.array([10, 5, 3, 2, 1, 1]) / 22)
    xy = (
        rng.uniform(0.15, 0.85, (6, 2))[town]
        + rng.normal(size=(size, 2)) * np.array([4, 2, 3, 1, 0.3, 2])[town, None] / 100
    )
    rural = rng.random(size) < 0.25
    xy[rural] = rng.random((rural.sum(), 2))
    return side * xy


def united_states(data, year=2019):
    """The establishments of 288 industries in each county that has any."""
    rows = pd.read_csv(f"{data}/us_county_industry.csv", dtype={"fips": str, "naics4": str}).query(f"year == {year}")
    return rows.pivot(index="fips", columns="naics4", values="establishments").fillna(0)


def streets(rng, side=6, kept=0.75):
    """Some of the edges of a crooked grid of 1 km, which need not hang together, and their speeds."""
    xy = {node: tuple(node + rng.uniform(-0.3, 0.3, 2)) for node in np.ndindex(side, side)}
    edges = [edge for at, edge in enumerate(nx.grid_2d_graph(side, side).edges) if not at or rng.random() < kept]
    return [LineString([xy[start], xy[end]]) for start, end in edges], rng.choice([30.0, 50, 90], len(edges))


def on_streets(rng, count, sites, **options):
    """So many points on fewer sites, by road."""
    xy = rng.uniform(0, 5, (sites, 2))[rng.integers(sites, size=count)]
    return road_distances(Roads.from_lines(streets(rng, **options)[0]), xy)


def by_networkx(lines, paces, leg_pace, xy):
    """Leg, shortest path and leg between all pairs of distinct points, each of which joins its nearest line."""
    points, graph = [Point(*place) for place in xy], nx.Graph()
    nearest = [np.argmin([line.distance(point) for line in lines]) for point in points]
    for number, (line, pace) in enumerate(zip(lines, paces)):
        stops = sorted((line.project(point), row) for row, point in enumerate(points) if nearest[row] == number)
        chain = [(0, line.coords[0]), *stops, (line.length, line.coords[-1])]
        graph.add_weighted_edges_from((a, b, pace * (far - near)) for (near, a), (far, b) in zip(chain, chain[1:]))
    legs = leg_pace * np.array([lines[number].distance(point) for number, point in zip(nearest, points)])
    found = [nx.single_source_dijkstra_path_length(graph, row) for row in range(len(xy))]
    routes = np.array([[costs.get(row, np.inf) for row in range(len(xy))] for costs in found])
    return np.where(np.eye(len(xy)), 0, routes + legs + legs[:, None])


def literal_m(counts, weights, own, other, present=None):
    """M or m at one distance, from how much each point counts for each, and which are near enough to be ``present``."""
    everyone = np.arange(len(weights))
    others, theirs = own[:, None] != everyone, weights * np.isin(everyone, other)
    known = ((counts if present is None else present)[own] * others) @ weights > 0
    if not known.any():
        return np.nan
    around, others = (counts[own] * others)[known], others[known]
    return (around @ theirs / (around @ weights)).sum() / (others @ theirs / (others @ weights)).sum()
