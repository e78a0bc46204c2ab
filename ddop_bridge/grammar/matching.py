"""Matching a model's fragments over a given set of treebank productions.

The productions are what pruning leaves of a sentence's chart, or the nodes of known trees.
"""

import math
import threading

import numpy as np

from ddop_bridge.forest.budget import UNLIMITED, Budget
from ddop_bridge.forest.chart import AT_CELL, ENTRY, LEFT_CELL, RIGHT_CELL, Chart
from ddop_bridge.forest.hypergraph import SYMBOL, Forest, trimmed
from ddop_bridge.grammar.draft import (
    EDGES,
    FILED,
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
    add_link,
    fill_sites,
    is_full,
    latest_item,
    layer_node,
    list_cell,
    new_draft,
    new_item,
    production_bit,
)
from ddop_bridge.grammar.lexicon import SMOOTHED, Lattice
from ddop_bridge.grammar.pcfg import Pcfg
from ddop_bridge.grammar.rules import LEFT, PARENT, PRODUCTION, RIGHT, Rules
from ddop_bridge.kernels.bare import bare
from ddop_bridge.kernels.jit import as_int, bare_kernel, inlined, inner_step
from ddop_bridge.kernels.simd import prefetch
from ddop_bridge.support.arrays import NONE, Ints

MAX_FOREST_EDGES = 1 << 25  # about 3 GB while it is built
_USUAL_CAPACITY = 1 << 19
_EDGE_WORK, _EDGE_BYTES = 250, 80  # with the sums over the forest


class ForestTooLarge(Exception):
    """The forest would pass MAX_FOREST_EDGES."""


class Matcher:
    """Builds the forest of a grammar's derivations over a chart. Safe to share between threads."""

    def __init__(self, pcfg: Pcfg, rules: Rules, root: int, most_unaries: int = 0) -> None:
        """Unary chains within one cell are cut at `most_unaries`, which ends their cycles."""
        self._pcfg, self._rules, self._root, self._most_unaries = pcfg, rules, root, most_unaries
        self._thread = threading.local()

    def forest(self, chart: Chart, lattice: Lattice, budget: Budget = UNLIMITED) -> Forest:
        capacity = _USUAL_CAPACITY
        draft = getattr(self._thread, "draft", None) or self._new_draft(capacity)
        self._thread.draft = draft
        given = chart, lattice, self._pcfg, self._rules, self._root, self._most_unaries
        scratch = np.zeros(chart.cell_count + 1, np.int32), np.empty(len(chart.edges), np.int32)
        goals = np.empty(len(chart.goal_cells), np.int32)
        while True:
            draft.size.fill(0)
            _match(*given, draft, scratch, goals)
            budget.charge(int(draft.size[EDGES]) * _EDGE_WORK)
            if not draft.size[FULL]:
                break
            if capacity >= MAX_FOREST_EDGES:
                raise ForestTooLarge
            budget.require(capacity + 1, _EDGE_WORK, _EDGE_BYTES)
            capacity = int(min(8 * capacity, budget.room(_EDGE_WORK, _EDGE_BYTES)))
            draft = self._new_draft(capacity)
        size = draft.size.tolist()
        items, nodes = draft.items[: size[ITEMS]], draft.nodes[: size[NODES]].copy()
        return trimmed(items, nodes, draft.edges[: size[EDGES]], draft.log_weight, goals)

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
    symbol = as_int(rules.table[rule, PARENT])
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
    listed, marks, table, bit = draft.listed, draft.marks, rules.table, production_bit(production)
    count = lefts = 0
    for side in range(2):
        lefts = count
        first, end = right_rows if side else left_rows
        for row in range(first, end):
            marks[listed[row, SYMBOL], IN_LEFT + side] = draft.searched[count] = row
            count += marks[listed[row, SYMBOL], FILED] & bit != 0
    for index in range(count):
        row, from_left = draft.searched[index], index < lefts
        symbol, own = as_int(listed[row, SYMBOL]), as_int(listed[row, LISTED_ITEM])
        other_side, other_mark = (RIGHT, IN_RIGHT) if from_left else (LEFT, IN_LEFT)
        first, end = right_rows if from_left else left_rows
        for rule in range(_first_rule(rules, symbol, production), rules.first[symbol + 1]):
            if table[rule, PRODUCTION] != production:
                break
            other, is_its_side = table[rule, other_side], (table[rule, LEFT] == symbol) == from_left
            other_row = marks[other, other_mark]
            is_marked = is_its_side & (first <= other_row) & (other_row < end)
            if is_marked and listed[other_row, SYMBOL] == other:
                item = as_int(listed[other_row, LISTED_ITEM])
                left, right = (own, item) if from_left else (item, own)
                _apply(draft, rules, rule, left, right, cell, label, as_int(0))


@inlined
def _rows(draft: Draft, first_group: Ints, cell: int, label: int) -> tuple[int, int]:
    """The rows of `listed` for a label in a finished cell."""
    for group in range(first_group[cell], first_group[cell + 1]):
        if draft.groups[group, GROUP_LABEL] == label:
            return as_int(draft.groups[group, GROUP_FIRST]), as_int(draft.groups[group, GROUP_END])
    return 0, 0


@inner_step
def _match_word(
    draft: Draft, lattice: Lattice, pcfg: Pcfg, rules: Rules, cell: int, entry: int
) -> None:
    label, production = as_int(lattice.label[entry]), as_int(lattice.production[entry])
    first, none, bottom = draft.size[EDGES], as_int(NONE), as_int(0)
    probability = lattice.probability[entry]
    if production != SMOOTHED:
        _match_unary(draft, rules, production, label, none, cell, label, bottom)
        probability /= pcfg.probability[production]  # what is left is the tagger's
    elif not is_full(draft):
        item = new_item(draft, production, label, layer_node(draft, cell, label, bottom))
        add_link(draft, item, none, production, 0.0)
    for added in range(first, draft.size[EDGES]):
        draft.log_weight[added] += math.log(probability)


@inner_step
def _match_chains(
    draft: Draft, edges: Ints, next_unary: Ints, pcfg: Pcfg, rules: Rules, cell: int, below: int,
    most_unaries: int,
) -> None:  # fmt: skip
    """Match the unary edges that stay in the cell, layer by layer, from the item `below` on."""
    for height in range(1, most_unaries + 1):
        layer = draft.size[ITEMS]
        for child in range(below, layer):
            symbol = as_int(draft.items[child, SYMBOL])
            link = draft.by_label[draft.items[child, ITEM_LABEL], LABEL_UNARY]
            while link and symbol != SMOOTHED:
                production = as_int(edges[link - 1, ENTRY])
                label = as_int(pcfg.parent[production])
                _match_unary(draft, rules, production, symbol, child, cell, label, height)
                link = next_unary[link - 1]
        if draft.size[ITEMS] == layer:
            break
        fill_sites(draft, rules)
        below = layer


@bare_kernel
def _match(
    chart: Chart, lattice: Lattice, pcfg: Pcfg, rules: Rules, root: int, most_unaries: int,
    draft: Draft, scratch: tuple[Ints, Ints], goals: Ints,
) -> None:  # fmt: skip
    """Fill the draft, and `goals` with the root's site in each goal cell."""
    chart, lattice, pcfg, rules = bare((chart, lattice, pcfg, rules))
    draft, (first_group, next_unary), goals = bare((draft, scratch, goals))
    edges, by_label, end = chart.edges, draft.by_label, as_int(0)
    for cell in range(chart.cell_count):
        first, first_item = end, draft.size[ITEMS]
        while end < len(edges) and edges[end, AT_CELL] == cell and not draft.size[FULL]:
            left_cell, right_cell = as_int(edges[end, LEFT_CELL]), as_int(edges[end, RIGHT_CELL])
            entry, end = as_int(edges[end, ENTRY]), end + 1
            if left_cell == NONE:
                _match_word(draft, lattice, pcfg, rules, cell, entry)
                continue
            label, child = as_int(pcfg.parent[entry]), as_int(pcfg.left[entry])
            if left_cell == cell:  # chained by their child's label, as the edge plus 1
                next_unary[end - 1] = by_label[child, LABEL_UNARY]
                by_label[child, LABEL_UNARY] = end
                continue
            left_rows = _rows(draft, first_group, left_cell, child)
            if right_cell != NONE:
                right_rows = _rows(draft, first_group, right_cell, as_int(pcfg.right[entry]))
                _match_binary(draft, rules, entry, left_rows, right_rows, cell, label)
                continue
            for row in range(left_rows[0], left_rows[1]):
                symbol, item = draft.listed[row, SYMBOL], draft.listed[row, LISTED_ITEM]
                _match_unary(
                    draft, rules, entry, as_int(symbol), as_int(item), cell, label, as_int(0)
                )
        fill_sites(draft, rules)
        _match_chains(draft, edges, next_unary, pcfg, rules, cell, first_item, most_unaries)
        for edge in range(first, end):
            if edges[edge, LEFT_CELL] == cell:
                by_label[pcfg.left[edges[edge, ENTRY]], LABEL_UNARY] = 0
        list_cell(draft, rules, first_item)
        first_group[cell + 1] = draft.size[GROUPS]
    for goal in range(len(goals)):
        first, end = _rows(draft, first_group, as_int(chart.goal_cells[goal]), root)
        goals[goal] = NONE
        for row in range(first, end):
            if draft.listed[row, SYMBOL] == root:
                goals[goal] = draft.listed[row, LISTED_ITEM]
