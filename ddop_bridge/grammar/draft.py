"""A forest under construction: the arrays that `matching` fills, and the steps that add to them.

Scratch entries are never cleared. One counts only if the row that it points to points back.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.forest.hypergraph import (
    CELL,
    FILLS_SITE,
    HEAD,
    HEIGHT,
    JOINS_HEIGHTS,
    LABEL,
    LEFT_ITEM,
    NODE,
    RIGHT_ITEM,
    RULE,
    SYMBOL,
)
from ddop_bridge.grammar.lexicon import SMOOTHED
from ddop_bridge.grammar.rules import PRODUCTION, Rules
from ddop_bridge.kernels.jit import as_int, inlined, inner_step
from ddop_bridge.kernels.simd import prefetch
from ddop_bridge.support.arrays import NONE, Floats, Ints

ITEM_LABEL = 2  # a third column of `items`
LISTED_ITEM = 1  # columns of `listed`: SYMBOL and this
GROUP_LABEL, GROUP_FIRST, GROUP_END = range(3)  # columns of `groups`
# Columns of `marks`: an item, two rows of `listed`, and a `production_bit` for each rule that is
# filed under the symbol, or 0 until that is first needed.
LATEST, IN_LEFT, IN_RIGHT, FILED = range(4)
_IS_KNOWN = 1 << 31
LABEL_NODE, LABEL_COUNT, LABEL_UNARY = range(3)  # columns of `by_label`
ITEMS, EDGES, NODES, LISTED, GROUPS, LAYER_ITEM, LAYER_NODE, FULL = range(8)  # entries of `size`


class Draft(NamedTuple):
    """A layer is the items at one height of one cell."""

    items: Ints
    nodes: Ints
    edges: Ints
    log_weight: Floats
    listed: Ints  # each finished cell's symbols, once each, grouped by label
    groups: Ints  # where those groups are
    marks: Ints  # scratch per symbol
    by_label: Ints  # scratch per label
    searched: Ints  # scratch: rows of `listed`
    size: Ints  # rows in use, where the current layer starts, and whether room ran out


def new_draft(capacity: int, symbol_count: int, label_count: int) -> Draft:
    """Room for `capacity` edges. Pages that are never reached take no memory."""

    def rows(count: int, columns: int) -> Ints:
        return np.zeros((count, columns), np.int32)

    return Draft(
        rows(capacity, 3), rows(capacity, 3), rows(capacity, 4), np.zeros(capacity),
        rows(capacity, 2), rows(capacity, 3), rows(symbol_count, 4), rows(label_count, 3),
        np.zeros(2 * capacity, np.int32), np.zeros(FULL + 1, np.int64),
    )  # fmt: skip


@inlined
def production_bit(production: int) -> int:
    return 1 << (production % 31)


@inlined
def is_full(draft: Draft) -> bool:
    """Every other row comes with an edge, so only edges need counting."""
    if draft.size[EDGES] + 2 > len(draft.edges):
        draft.size[FULL] = 1
    return draft.size[FULL] == 1


@inlined
def add_edge(draft: Draft, head: int, left: int, right: int, rule: int, log_weight: float) -> None:
    edge = draft.size[EDGES]
    draft.edges[edge, HEAD], draft.edges[edge, RULE] = head, rule
    draft.edges[edge, LEFT_ITEM], draft.edges[edge, RIGHT_ITEM] = left, right
    draft.log_weight[edge] = log_weight
    draft.size[EDGES] = edge + 1


@inlined
def add_link(draft: Draft, head: int, child: int, rule: int, log_weight: float) -> None:
    add_edge(draft, head, child, as_int(NONE), rule, log_weight)


@inlined
def new_item(draft: Draft, symbol: int, label: int, node: int) -> int:
    item = draft.size[ITEMS]
    draft.items[item, SYMBOL], draft.items[item, NODE] = symbol, node
    draft.items[item, ITEM_LABEL] = label
    draft.size[ITEMS] = item + 1
    return item


@inlined
def latest_item(draft: Draft, symbol: int, since: int) -> int:
    item = draft.marks[symbol, LATEST]
    is_current = since <= item < draft.size[ITEMS] and draft.items[item, SYMBOL] == symbol
    return as_int(item if is_current else NONE)


@inlined
def layer_node(draft: Draft, cell: int, label: int, height: int) -> int:
    node = as_int(draft.by_label[label, LABEL_NODE])
    if draft.size[LAYER_NODE] <= node < draft.size[NODES] and draft.nodes[node, LABEL] == label:
        return node
    node = draft.size[NODES]
    draft.nodes[node, CELL], draft.nodes[node, LABEL] = cell, label
    draft.nodes[node, HEIGHT] = height
    draft.by_label[label, LABEL_NODE] = node
    draft.size[NODES] = node + 1
    return node


@inner_step
def fill_sites(draft: Draft, rules: Rules) -> None:
    """End a layer: each whole fragment in it adds to the site of its root."""
    layer = draft.size[LAYER_ITEM]
    for item in range(layer, draft.size[ITEMS]):
        symbol, label = draft.items[item, SYMBOL], as_int(draft.items[item, ITEM_LABEL])
        log_weight = 0.0
        if symbol != SMOOTHED:
            log_weight = rules.fragment_log_weight[symbol]
            prefetch(rules.table, rules.first[symbol] * 4)  # for its parents
        if log_weight > -np.inf and not is_full(draft):
            site = latest_item(draft, label, layer)
            if site == NONE:
                site = draft.marks[label, LATEST] = new_item(draft, label, label, as_int(NONE))
            add_link(draft, site, item, as_int(FILLS_SITE), log_weight)
    draft.size[LAYER_ITEM], draft.size[LAYER_NODE] = draft.size[ITEMS], draft.size[NODES]


@inner_step
def list_cell(draft: Draft, rules: Rules, first_item: int) -> None:
    """End a cell: list its symbols by label, joining those that occur at several heights."""
    items, groups, by_label = draft.items, draft.groups, draft.by_label
    first_group, first_join = draft.size[GROUPS], draft.size[ITEMS]
    for item in range(first_item, first_join):
        symbol, label = as_int(items[item, SYMBOL]), as_int(items[item, ITEM_LABEL])
        if symbol == SMOOTHED or label == NONE:  # NONE: it went into a join already
            continue
        latest = as_int(draft.marks[symbol, LATEST])  # the highest, or their join
        if latest == item:
            continue
        if is_full(draft):
            return
        if latest < first_join:
            join = draft.marks[symbol, LATEST] = new_item(draft, symbol, label, as_int(NONE))
            add_link(draft, join, latest, as_int(JOINS_HEIGHTS), 0.0)
            items[latest, ITEM_LABEL], latest = NONE, join
        add_link(draft, latest, item, as_int(JOINS_HEIGHTS), 0.0)
        items[item, ITEM_LABEL] = NONE
    draft.size[LAYER_ITEM] = draft.size[ITEMS]

    for item in range(first_item, draft.size[ITEMS]):
        label = items[item, ITEM_LABEL]
        if label != NONE and items[item, SYMBOL] != SMOOTHED:
            if by_label[label, LABEL_COUNT] == 0:
                groups[draft.size[GROUPS], GROUP_LABEL] = label
                draft.size[GROUPS] += 1
            by_label[label, LABEL_COUNT] += 1
    for group in range(first_group, draft.size[GROUPS]):
        label = groups[group, GROUP_LABEL]
        groups[group, GROUP_FIRST] = draft.size[LISTED]
        draft.size[LISTED] += by_label[label, LABEL_COUNT]
        groups[group, GROUP_END] = by_label[label, LABEL_COUNT] = draft.size[LISTED]
    for item in range(first_item, draft.size[ITEMS]):
        symbol, label = items[item, SYMBOL], items[item, ITEM_LABEL]
        if label != NONE and symbol != SMOOTHED:
            row = by_label[label, LABEL_COUNT] = by_label[label, LABEL_COUNT] - 1
            draft.listed[row, SYMBOL], draft.listed[row, LISTED_ITEM] = symbol, item
            if not draft.marks[symbol, FILED]:
                bits = _IS_KNOWN
                for rule in range(rules.first[symbol], rules.first[symbol + 1]):
                    bits |= production_bit(as_int(rules.table[rule, PRODUCTION]))
                draft.marks[symbol, FILED] = bits
    for group in range(first_group, draft.size[GROUPS]):
        by_label[groups[group, GROUP_LABEL], LABEL_COUNT] = 0
