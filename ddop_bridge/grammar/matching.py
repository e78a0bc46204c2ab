"""Matching a model's fragments over a given set of treebank productions.

The productions are what pruning leaves of a sentence's chart, or the nodes of known trees.
"""

import threading
from typing import NamedTuple

import numpy as np

from ddop_bridge.grammar.draft import (
    EDGES,
    FULL,
    GROUP_END,
    GROUP_FIRST,
    GROUP_LABEL,
    GROUPS,
    IN_LEFT,
    IN_RIGHT,
    ITEM_LABEL,
    ITEMS,
    LABEL_UNARY,
    LATEST,
    LAYER_ITEM,
    LISTED_ITEM,
    NODES,
    Draft,
    add_edge,
    fill_sites,
    is_full,
    latest_item,
    layer_node,
    list_cell,
    new_draft,
    new_item,
)
from ddop_bridge.grammar.forest import SYMBOL, Forest, trimmed
from ddop_bridge.grammar.lexicon import SMOOTHED, Lattice
from ddop_bridge.grammar.pcfg import NONE, Pcfg
from ddop_bridge.grammar.rules import LEFT, PARENT, PRODUCTION, RIGHT, Rules
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.jit import as_int, inlined, inner_step, kernel
from ddop_bridge.support.simd import prefetch

# Columns of a chart's edges. A lexical edge has no LEFT_CELL, and its ENTRY is in the lattice.
# Any other has a production there. A unary edge has no RIGHT_CELL, and may stay in its own cell.
AT_CELL, LEFT_CELL, RIGHT_CELL, ENTRY = range(4)

MAX_FOREST_EDGES = 1 << 25  # about 3 GB while it is built
_USUAL_CAPACITY = 1 << 19


class Chart(NamedTuple):
    edges: Ints  # int32 rows, by cell; children's cells have lower numbers
    cell_count: int
    goal_cells: Ints  # int32


class ForestTooLarge(Exception):
    pass


class Matcher:
    """Safe to share between threads."""

    def __init__(self, pcfg: Pcfg, rules: Rules, root: int, most_unaries: int = 0) -> None:
        """Unary chains within one cell are cut at `most_unaries`, which ends their cycles."""
        self._pcfg, self._rules, self._root, self._most_unaries = pcfg, rules, root, most_unaries
        self._thread = threading.local()

    def forest(self, chart: Chart, lattice: Lattice) -> Forest:
        capacity = _USUAL_CAPACITY
        draft = getattr(self._thread, "draft", None) or self._new_draft(capacity)
        self._thread.draft = draft
        while True:
            draft.size[:] = 0
            goals = _match(
                chart, lattice, self._pcfg, self._rules, self._root, self._most_unaries, draft
            )
            if not draft.size[FULL]:
                break
            if capacity >= MAX_FOREST_EDGES:
                raise ForestTooLarge
            capacity *= 8
            draft = self._new_draft(capacity)
        edge_count = draft.size[EDGES]
        items, first_edge, edges, log_weight, goals = trimmed(
            draft.items[: draft.size[ITEMS]],
            draft.edges[:edge_count],
            draft.log_weight[:edge_count],
            goals,
        )
        nodes = draft.nodes[: draft.size[NODES]].copy()
        return Forest(items, nodes, first_edge, edges, log_weight, goals)

    def _new_draft(self, capacity: int) -> Draft:
        symbol_count = len(self._rules.fragment_log_weight)
        return new_draft(capacity, symbol_count, len(self._pcfg.label_frequency))


@inlined
def _first_rule(rules: Rules, symbol: int, production: int) -> int:
    """Of those filed under `symbol`, the first whose production is not lower."""
    low, high = as_int(rules.first[symbol]), as_int(rules.first[symbol + 1])
    while low < high:
        middle = (low + high) >> 1
        if rules.table[middle, PRODUCTION] < production:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _apply(
    draft: Draft, rules: Rules, rule: int, left: int, right: int, cell: int, label: int, height: int
) -> None:
    if is_full(draft):
        return
    symbol = rules.table[rule, PARENT]
    head = latest_item(draft, symbol, draft.size[LAYER_ITEM])
    if head == NONE:
        head = new_item(draft, symbol, label, layer_node(draft, cell, label, height))
        draft.marks[symbol, LATEST] = head
        # Waiting for these scattered entries would take most of the time.
        prefetch(rules.fragment_log_weight, symbol)
        prefetch(rules.first, symbol)
    add_edge(
        draft, head, left, right, rule, rules.log_weight[rule] if len(rules.log_weight) else 0.0
    )


@inner_step
def _match_unary(
    draft: Draft, rules: Rules, production: int, filed_under: int, child: int, cell: int,
    label: int, height: int,
) -> None:  # fmt: skip
    """Also serves a lexical production, with no child."""
    for rule in range(_first_rule(rules, filed_under, production), rules.first[filed_under + 1]):
        if rules.table[rule, PRODUCTION] != production:
            break
        _apply(draft, rules, rule, child, as_int(NONE), cell, label, height)


@inner_step
def _match_binary(
    draft: Draft, rules: Rules, production: int, left_rows: tuple[int, int],
    right_rows: tuple[int, int], cell: int, label: int,
) -> None:  # fmt: skip
    """Find each rule from the child that it is filed under, and the other child by its mark."""
    listed, marks, table = draft.listed, draft.marks, rules.table
    for row in range(*left_rows):
        marks[listed[row, SYMBOL], IN_LEFT] = row
    for row in range(*right_rows):
        marks[listed[row, SYMBOL], IN_RIGHT] = row
    for from_left in (True, False):
        own_rows, other_rows = (left_rows, right_rows) if from_left else (right_rows, left_rows)
        other_side, other_mark = (RIGHT, IN_RIGHT) if from_left else (LEFT, IN_LEFT)
        for row in range(*own_rows):
            symbol = listed[row, SYMBOL]
            for rule in range(_first_rule(rules, symbol, production), rules.first[symbol + 1]):
                if table[rule, PRODUCTION] != production:
                    break
                if (table[rule, LEFT] == symbol) != from_left:
                    continue
                other = table[rule, other_side]
                other_row = marks[other, other_mark]
                if (
                    other_rows[0] <= other_row < other_rows[1]
                    and listed[other_row, SYMBOL] == other
                ):
                    left, right = (row, other_row) if from_left else (other_row, row)
                    left, right = listed[left, LISTED_ITEM], listed[right, LISTED_ITEM]
                    _apply(draft, rules, rule, left, right, cell, label, 0)


@inlined
def _rows(draft: Draft, first_group: Ints, cell: int, label: int) -> tuple[int, int]:
    """The rows of `listed` for a label in a finished cell."""
    for group in range(first_group[cell], first_group[cell + 1]):
        if draft.groups[group, GROUP_LABEL] == label:
            return as_int(draft.groups[group, GROUP_FIRST]), as_int(draft.groups[group, GROUP_END])
    return 0, 0


@inner_step
def _match_from_below(
    draft: Draft, edge: Ints, lattice: Lattice, pcfg: Pcfg, rules: Rules, first_group: Ints
) -> None:
    """Match an edge whose children are words or lie in finished cells."""
    cell, no_child, bottom = as_int(edge[AT_CELL]), as_int(NONE), as_int(0)
    if edge[LEFT_CELL] == NONE:
        label, production = as_int(lattice.label[edge[ENTRY]]), lattice.production[edge[ENTRY]]
        if production != SMOOTHED:
            first = draft.size[EDGES]
            _match_unary(draft, rules, production, label, no_child, cell, label, bottom)
            tagger_factor = lattice.probability[edge[ENTRY]] / pcfg.probability[production]
            for added in range(first, draft.size[EDGES]):
                draft.log_weight[added] += np.log(tagger_factor)
        elif not is_full(draft):
            item = new_item(draft, SMOOTHED, label, layer_node(draft, cell, label, bottom))
            add_edge(draft, item, NONE, NONE, SMOOTHED, np.log(lattice.probability[edge[ENTRY]]))
        return
    production = edge[ENTRY]
    label = as_int(pcfg.parent[production])
    left_rows = _rows(draft, first_group, edge[LEFT_CELL], pcfg.left[production])
    if edge[RIGHT_CELL] == NONE:
        for row in range(*left_rows):
            symbol, child = as_int(draft.listed[row, SYMBOL]), draft.listed[row, LISTED_ITEM]
            _match_unary(draft, rules, production, symbol, as_int(child), cell, label, bottom)
    else:
        right_rows = _rows(draft, first_group, edge[RIGHT_CELL], pcfg.right[production])
        _match_binary(draft, rules, production, left_rows, right_rows, cell, label)


@inner_step
def _match_cell(
    draft: Draft, edges: Ints, lattice: Lattice, pcfg: Pcfg, rules: Rules, most_unaries: int,
    first_group: Ints, next_unary: Ints,
) -> None:  # fmt: skip
    """`edges` are those of one cell. Its unary ones are chained by their child's label."""
    cell, first_item = as_int(edges[0, AT_CELL]), draft.size[ITEMS]
    first_unary = draft.by_label[:, LABEL_UNARY]  # an edge plus 1, so that 0 ends the chain
    for edge in range(len(edges)):
        if edges[edge, LEFT_CELL] == cell:
            child_label = pcfg.left[edges[edge, ENTRY]]
            next_unary[edge], first_unary[child_label] = first_unary[child_label], edge + 1
        else:
            _match_from_below(draft, edges[edge], lattice, pcfg, rules, first_group)
    fill_sites(draft, rules)

    below = first_item
    for height in range(1, most_unaries + 1):
        layer = draft.size[ITEMS]
        for child in range(below, layer):
            symbol = as_int(draft.items[child, SYMBOL])
            link = first_unary[draft.items[child, ITEM_LABEL]]
            while link and symbol != SMOOTHED:
                production = edges[link - 1, ENTRY]
                label = as_int(pcfg.parent[production])
                _match_unary(draft, rules, production, symbol, child, cell, label, height)
                link = next_unary[link - 1]
        if draft.size[ITEMS] == layer:
            break
        fill_sites(draft, rules)
        below = layer
    for edge in range(len(edges)):
        if edges[edge, LEFT_CELL] == cell:
            first_unary[pcfg.left[edges[edge, ENTRY]]] = 0
    list_cell(draft, first_item)


@kernel
def _match(
    chart: Chart, lattice: Lattice, pcfg: Pcfg, rules: Rules, root: int, most_unaries: int,
    draft: Draft,
) -> Ints:  # fmt: skip
    """Fill the draft, and return the root's site in each goal cell."""
    first_group = np.zeros(chart.cell_count + 1, np.int32)
    next_unary = np.empty(len(chart.edges), np.int32)
    first = 0
    for cell in range(chart.cell_count):
        end = first
        while end < len(chart.edges) and chart.edges[end, AT_CELL] == cell:
            end += 1
        if end > first and not draft.size[FULL]:
            edges = chart.edges[first:end]
            _match_cell(draft, edges, lattice, pcfg, rules, most_unaries, first_group, next_unary)
        first_group[cell + 1], first = draft.size[GROUPS], end
    goals = np.empty(len(chart.goal_cells), np.int32)
    for index, cell in enumerate(chart.goal_cells):
        goals[index] = NONE
        for row in range(*_rows(draft, first_group, cell, root)):
            if draft.listed[row, SYMBOL] == root:
                goals[index] = draft.listed[row, LISTED_ITEM]
    return goals
