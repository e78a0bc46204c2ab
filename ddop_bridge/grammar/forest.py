"""All derivations of a sentence or a tree as a hypergraph, with exact sums over them."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.grammar.pcfg import NONE
from ddop_bridge.support.arrays import Floats, Ints
from ddop_bridge.support.jit import kernel

SYMBOL, NODE = range(2)  # columns of `items`
CELL, LABEL, HEIGHT = range(3)  # columns of `nodes`
LEFT_ITEM, RIGHT_ITEM, RULE, HEAD = range(4)  # columns of `edges`

# In place of a rule, besides the lexicon's SMOOTHED:
FILLS_SITE = -3  # the left item is the root of a whole fragment
JOINS_HEIGHTS = -4  # the left item is the same symbol, at one height of a unary chain


class Forest(NamedTuple):
    """An item is a symbol over a cell. Children come before their parents.

    Items that stand for the same node of a tree, in different fragments, share a row of `nodes`.
    """

    items: Ints  # int32 rows; NODE is NONE for a site or a join, which only pass derivations on
    nodes: Ints  # int32 rows; HEIGHT counts the unary productions below the node in its cell
    first_edge: Ints  # per item, and one more
    edges: Ints  # int32 rows, by head; NONE for a missing child
    log_weight: Floats  # per edge
    goals: Ints  # the item at the top of each sentence or tree; NONE if it has no derivation


class Sums(NamedTuple):
    log_inside: Floats  # per item
    edge_posterior: Floats  # the expected number of times that a derivation uses the edge
    node_posterior: Floats  # the same per row of `nodes`


def inside_outside(forest: Forest) -> Sums:
    return Sums(*_inside_outside(forest))


@kernel
def _inside_outside(forest: Forest) -> tuple[Floats, Floats, Floats]:
    """In logarithms on the way up. The way down passes on shares, which cannot underflow."""
    edges, first_edge = forest.edges, forest.first_edge
    inside = np.empty(len(forest.items))
    share = np.empty(len(edges))
    for item in range(len(inside)):
        best = -np.inf
        for edge in range(first_edge[item], first_edge[item + 1]):
            score = forest.log_weight[edge]
            if edges[edge, LEFT_ITEM] != NONE:
                score += inside[edges[edge, LEFT_ITEM]]
            if edges[edge, RIGHT_ITEM] != NONE:
                score += inside[edges[edge, RIGHT_ITEM]]
            share[edge] = score
            best = max(best, score)
        if first_edge[item + 1] - first_edge[item] == 1:
            inside[item], share[first_edge[item]] = best, 1.0
            continue
        total = 0.0
        for edge in range(first_edge[item], first_edge[item + 1]):
            share[edge] = np.exp(share[edge] - best)
            total += share[edge]
        for edge in range(first_edge[item], first_edge[item + 1]):
            share[edge] *= 1 / total
        inside[item] = best + np.log(total)

    posterior = np.zeros(len(inside))
    node_posterior = np.zeros(len(forest.nodes))
    for goal in forest.goals:
        if goal != NONE:
            posterior[goal] = 1.0
    for item in range(len(inside) - 1, -1, -1):
        if forest.items[item, NODE] != NONE:
            node_posterior[forest.items[item, NODE]] += posterior[item]
        for edge in range(first_edge[item], first_edge[item + 1]):
            share[edge] *= posterior[item]
            if edges[edge, LEFT_ITEM] != NONE:
                posterior[edges[edge, LEFT_ITEM]] += share[edge]
            if edges[edge, RIGHT_ITEM] != NONE:
                posterior[edges[edge, RIGHT_ITEM]] += share[edge]
    return inside, share, node_posterior


@kernel
def trimmed(
    items: Ints, edges: Ints, log_weight: Floats, goals: Ints
) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """The fields of a `Forest`, but for `nodes`, with only what the goals reach.

    Each of `edges` comes after all the edges of its children.
    """
    degree = np.zeros(len(items) + 1, np.int32)  # 1 + its edges if reached; NONE has the last row
    for goal in goals:
        degree[goal] = 1
    reached = np.empty(len(edges), np.int32)
    edge_count = 0
    for edge in range(len(edges) - 1, -1, -1):
        if degree[edges[edge, HEAD]]:
            degree[edges[edge, HEAD]] += 1
            degree[edges[edge, LEFT_ITEM]] = degree[edges[edge, RIGHT_ITEM]] = 1
            reached[edge_count] = edge
            edge_count += 1

    new_id = np.empty(len(items) + 1, np.int32)
    new_id[NONE] = NONE
    kept_items = np.empty((len(items), 2), np.int32)
    first_edge = np.empty(len(items) + 1, np.int32)
    item_count = edges_so_far = 0
    for item in range(len(items)):
        if degree[item]:
            new_id[item] = item_count
            kept_items[item_count, SYMBOL] = items[item, SYMBOL]
            kept_items[item_count, NODE] = items[item, NODE]
            edges_so_far += degree[item] - 1
            first_edge[item_count] = edges_so_far  # counted down to the first edge below
            item_count += 1
    first_edge[item_count] = edges_so_far

    kept_edges = np.empty((edge_count, 4), np.int32)
    kept_weight = np.empty(edge_count)
    for edge in reached[:edge_count]:
        head = new_id[edges[edge, HEAD]]
        first_edge[head] -= 1
        row = first_edge[head]
        kept_edges[row, LEFT_ITEM] = new_id[edges[edge, LEFT_ITEM]]
        kept_edges[row, RIGHT_ITEM] = new_id[edges[edge, RIGHT_ITEM]]
        kept_edges[row, RULE], kept_edges[row, HEAD] = edges[edge, RULE], head
        kept_weight[row] = log_weight[edge]
    new_goals = np.empty(len(goals), np.int32)
    for index, goal in enumerate(goals):
        new_goals[index] = new_id[goal]
    return kept_items[:item_count], first_edge[: item_count + 1], kept_edges, kept_weight, new_goals
