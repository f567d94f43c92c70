"""Where roads on different levels meet, and where one only passes over the other."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, lengths


def with_flyovers_apart(xy: Floats, edges: Ints, level: Floats, line: Ints) -> tuple[Floats, Ints]:
    """The nodes and edges, with a node of its own for each level that passes through a place.

    A level passes through if a line does, or if its lines end there and others go straight on, as in a layer that was
    cut at every crossing. A level that ends there joins the nearest one that passes, or else all the others.

    Args:
        xy: The nodes.
        edges: Pairs of nodes, in the order and direction in which their lines run.
        level: Each edge's level.
        line: The line that each edge is part of.
    """
    is_inner = np.zeros(edges.shape, dtype=bool)
    is_inner[:-1, 1] = is_inner[1:, 0] = line[:-1] == line[1:]
    # An arm is an edge as seen from one of its nodes. A deck is all the arms of one level at one node.
    edge, side = np.nonzero(_has_several_levels(len(xy), edges, level)[edges])
    if not len(edge):
        return xy, edges
    decks, deck = np.unique(np.column_stack([edges[edge, side], level[edge]]), axis=0, return_inverse=True)
    node, height, deck = decks[:, 0].astype(np.int64), decks[:, 1], deck.ravel()
    outwards = xy[edges[edge, 1 - side]] - xy[edges[edge, side]]
    pull = np.column_stack([np.bincount(deck, axis / lengths(outwards)) for axis in outwards.T])
    passes = (np.bincount(deck, is_inner[edge, side]) > 0) | (lengths(pull) < np.bincount(deck) / 2)

    new_node = node.copy()
    copied: list[int] = []
    for flyover in np.flatnonzero(np.bincount(node, passes) > 1):
        here = np.arange(*node.searchsorted([flyover, flyover + 1]))
        passing = here[passes[here]]
        numbers = np.array([flyover, *(len(xy) + len(copied) + np.arange(len(passing) - 1))])
        new_node[here] = numbers[np.abs(height[here, None] - height[passing]).argmin(axis=1)]
        copied += [flyover] * (len(passing) - 1)
    edges = edges.copy()
    edges[edge, side] = new_node[deck]
    return np.vstack([xy, xy[np.array(copied, dtype=np.int64)]]), edges


def level_ends(nodes: int, edges: Ints, level: Floats) -> Bools:
    """The nodes at which a road ends or changes its level."""
    return (np.bincount(edges.ravel(), minlength=nodes) == 1) | _has_several_levels(nodes, edges, level)


def _has_several_levels(nodes: int, edges: Ints, level: Floats) -> Bools:
    any_level, differs = np.zeros(nodes), np.zeros(nodes, dtype=bool)
    any_level[edges] = level[:, None]
    differs[edges[any_level[edges] != level[:, None]]] = True
    return differs
