"""The second pruning pass: inside-outside with the annotated PCFG over the first pass's survivors.

Each surviving label of the first pass gets a block of scores, one for each annotated label
that merges into it. As there, each span has a scale of its own, and inside times outside is
the posterior.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.dense_outside import NO_SPLIT, SPLIT, START, WHAT, WIDTH
from ddop_bridge.engines.builtin.sparse_grammar import SparseGrammar
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.matching import (
    AT_CELL,
    ENTRY,
    LEFT_CELL,
    MAX_FOREST_EDGES,
    RIGHT_CELL,
    Chart,
    ForestTooLarge,
)
from ddop_bridge.grammar.pcfg import NONE
from ddop_bridge.support.arrays import Floats, Ints
from ddop_bridge.support.jit import inlined, inner_step, kernel

_LEFT, _RIGHT, _PRODUCTION = range(3)  # columns of `edges`: two cells, a merged production
_EMPTY = -1e30  # the log scale of a cell with no score


class _Scores(NamedTuple):
    """A cell is a span in which some label survived. Narrow ones come first."""

    spans: Ints  # int32 rows of start and end, per cell
    block: Ints  # int32 by cell and merged label: its offset in the scores, or NONE
    first_score: Ints  # per cell, and one more
    label: Ints  # int32 per score
    first_edge: Ints  # per cell, and one more
    edges: Ints  # int32 rows
    factor: Floats  # per edge: the scale of its children over that of the cell's best edge
    log_scale: Floats  # per cell
    rescaled_by: Floats  # per cell
    inside: Floats
    outside: Floats
    scratch: Floats  # per annotated label


def refined_chart(
    grammar: SparseGrammar, survivors: Ints, lattice: Lattice, threshold: float
) -> tuple[Chart, Ints]:
    """The annotated edges whose posterior passes the threshold, and the span of each cell."""
    spans, block, first_score, label, first_edge, edges = _lay_out(
        grammar, survivors, len(lattice.word)
    )
    scores = _Scores(
        spans, block, first_score, label, first_edge, edges, np.empty(len(edges)),
        np.empty(len(spans)), np.empty(len(spans)), np.zeros(len(label)), np.zeros(len(label)),
        np.empty(len(grammar.slot)),
    )  # fmt: skip
    _inside(grammar, scores, lattice)
    kept = np.empty((4 * len(survivors) + 64, 4), np.int32)
    free = _outside(grammar, scores, lattice, threshold, kept)
    if free < 0:
        if len(kept) - free > MAX_FOREST_EDGES:
            raise ForestTooLarge
        kept, scores.outside[:] = np.empty((len(kept) - free, 4), np.int32), 0
        free = _outside(grammar, scores, lattice, threshold, kept)
    return Chart(kept[free:], len(spans), np.array([len(spans) - 1], np.int32)), spans


@kernel
def _lay_out(
    grammar: SparseGrammar, survivors: Ints, length: int
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints]:
    """The fields of `_Scores` up to `edges`."""
    cell_at = np.zeros((length + 1, length), np.int32)  # by width and start
    score_count = 0
    for row in range(len(survivors)):
        if survivors[row, SPLIT] == NO_SPLIT:
            cell_at[survivors[row, WIDTH], survivors[row, START]] = 1
            merged = survivors[row, WHAT]
            score_count += grammar.first_member[merged + 1] - grammar.first_member[merged]
    spans = np.empty((length * length, 2), np.int32)
    cells = 0
    for width in range(1, length + 1):
        for start in range(length - width + 1):
            if cell_at[width, start]:
                spans[cells, 0], spans[cells, 1] = start, start + width
                cell_at[width, start], cells = cells, cells + 1
            else:
                cell_at[width, start] = NONE

    block = np.empty((cells, len(grammar.first_member) - 1), np.int32)
    block[:] = NONE
    first_edge = np.zeros(cells + 1, np.int64)
    for row in range(len(survivors)):
        if survivors[row, SPLIT] == NO_SPLIT:
            block[cell_at[survivors[row, WIDTH], survivors[row, START]], survivors[row, WHAT]] = 0
        else:
            first_edge[cell_at[survivors[row, WIDTH], survivors[row, START]]] += 1
    first_score = np.zeros(cells + 1, np.int64)
    label = np.empty(score_count, np.int32)
    for cell in range(cells):
        score = first_score[cell]
        for merged in range(block.shape[1]):
            if block[cell, merged] != NONE:
                block[cell, merged] = score
                for member in range(grammar.first_member[merged], grammar.first_member[merged + 1]):
                    label[score], score = grammar.member[member], score + 1
        first_score[cell + 1] = score
        first_edge[cell + 1] += first_edge[cell]  # counted down to the first edge below

    edges = np.empty((first_edge[cells], 3), np.int32)
    for row in range(len(survivors)):
        start, width, split = survivors[row, START], survivors[row, WIDTH], survivors[row, SPLIT]
        if split != NO_SPLIT:
            first_edge[cell_at[width, start]] -= 1
            edge = first_edge[cell_at[width, start]]
            edges[edge, _LEFT] = cell_at[split, start]
            edges[edge, _RIGHT] = cell_at[width - split, start + split]
            edges[edge, _PRODUCTION] = survivors[row, WHAT]
    return spans[:cells], block, first_score, label, first_edge, edges


@inlined
def _place(grammar: SparseGrammar, scores: _Scores, cell: int, label: int) -> int:
    block = scores.block[cell, grammar.merged_label[label]]
    return NONE if block == NONE else block + grammar.slot[label]


@inlined
def _blocks(grammar: SparseGrammar, scores: _Scores, cell: int, edge: int) -> tuple[int, int, int]:
    """Of an edge's parent and children. The parent's is NONE if rounding lost any of them."""
    left_cell, right_cell = scores.edges[edge, _LEFT], scores.edges[edge, _RIGHT]
    if left_cell == NONE or right_cell == NONE:
        return NONE, NONE, NONE
    production = scores.edges[edge, _PRODUCTION]
    left = scores.block[left_cell, grammar.merged.left[production]]
    right = scores.block[right_cell, grammar.merged.right[production]]
    parent = scores.block[cell, grammar.merged.parent[production]]
    return (NONE if min(left, right) == NONE else parent), left, right


@inner_step
def _binary_inside(grammar: SparseGrammar, scores: _Scores, cell: int) -> float:
    """Returns the log scale of the sums."""
    edges, inside, best = scores.edges, scores.inside, _EMPTY
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        left_cell, right_cell = edges[edge, _LEFT], edges[edge, _RIGHT]
        scores.factor[edge] = _EMPTY
        if left_cell != NONE and right_cell != NONE:
            scores.factor[edge] = scores.log_scale[left_cell] + scores.log_scale[right_cell]
            best = max(best, scores.factor[edge])
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        factor = scores.factor[edge] = np.exp(scores.factor[edge] - best)
        parent, left, right = _blocks(grammar, scores, cell, edge)
        if parent == NONE:
            continue
        production = edges[edge, _PRODUCTION]
        for pair in range(grammar.first_pair[production], grammar.first_pair[production + 1]):
            below = (
                inside[left + grammar.left_slot[pair]] * inside[right + grammar.right_slot[pair]]
            )
            if below:
                for rule in range(grammar.first_rule[pair], grammar.first_rule[pair + 1]):
                    gain = below * factor * grammar.probability[rule]
                    inside[parent + grammar.parent_slot[rule]] += gain
    return best


@kernel
def _inside(grammar: SparseGrammar, scores: _Scores, lattice: Lattice) -> None:
    inside, closure = scores.inside, grammar.closure
    for cell in range(len(scores.spans)):
        start, first, end = (
            scores.spans[cell, 0],
            scores.first_score[cell],
            scores.first_score[cell + 1],
        )
        if scores.spans[cell, 1] > start + 1:
            log_scale = _binary_inside(grammar, scores, cell)
        else:
            log_scale = 0.0
            for entry in range(lattice.first[start], lattice.first[start + 1]):
                place = _place(grammar, scores, cell, lattice.label[entry])
                if place != NONE:
                    inside[place] = lattice.probability[entry]
        for score in range(first, end):
            scores.scratch[score - first] = inside[score]
        for score in range(first, end):
            below = scores.scratch[score - first]
            if below:
                label = scores.label[score]
                for entry in range(closure.first[label], closure.first[label + 1]):
                    place = _place(grammar, scores, cell, closure.upper[entry])
                    if place != NONE:
                        inside[place] += below * closure.probability[entry]
        best = 0.0
        for score in range(first, end):
            best = max(best, inside[score])
        scores.rescaled_by[cell] = 1 / best if best > 1e-200 else 0.0
        scores.log_scale[cell] = log_scale + np.log(best) if best > 1e-200 else _EMPTY
        for score in range(first, end):
            inside[score] *= scores.rescaled_by[cell]


@inlined
def _keep(kept: Ints, free: int, cell: int, left: int, right: int, entry: int) -> int:
    """Rows fill from the end. `free` goes on below zero to count those that find no room."""
    if free > 0:
        kept[free - 1, AT_CELL], kept[free - 1, ENTRY] = cell, entry
        kept[free - 1, LEFT_CELL], kept[free - 1, RIGHT_CELL] = left, right
    return free - 1


@inner_step
def _unary_outside(
    grammar: SparseGrammar, scores: _Scores, cell: int, threshold: float, kept: Ints, free: int
) -> int:
    inside, outside, closure = scores.inside, scores.outside, grammar.closure
    first, end = scores.first_score[cell], scores.first_score[cell + 1]
    for score in range(first, end):
        scores.scratch[score - first] = outside[score]
    for score in range(first, end):
        if inside[score]:
            label = scores.label[score]
            for entry in range(closure.first[label], closure.first[label + 1]):
                place = _place(grammar, scores, cell, closure.upper[entry])
                if place != NONE:
                    outside[score] += scores.scratch[place - first] * closure.probability[entry]
    for score in range(first, end):
        if inside[score] * outside[score] > threshold:
            label = scores.label[score]
            for production in grammar.unary[
                grammar.first_unary[label] : grammar.first_unary[label + 1]
            ]:
                place = _place(grammar, scores, cell, grammar.pcfg.parent[production])
                below = inside[score] * grammar.pcfg.probability[production]
                if place != NONE and outside[place] * below > threshold:
                    free = _keep(kept, free, cell, cell, NONE, production)
    return free


@inner_step
def _binary_outside(
    grammar: SparseGrammar, scores: _Scores, cell: int, threshold: float, kept: Ints, free: int
) -> int:
    edges, inside, outside = scores.edges, scores.inside, scores.outside
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        parent, left, right = _blocks(grammar, scores, cell, edge)
        if parent == NONE:
            continue
        production, factor = (
            edges[edge, _PRODUCTION],
            scores.factor[edge] * scores.rescaled_by[cell],
        )
        for pair in range(grammar.first_pair[production], grammar.first_pair[production + 1]):
            left_at, right_at = left + grammar.left_slot[pair], right + grammar.right_slot[pair]
            below, above = inside[left_at] * inside[right_at], 0.0
            if not below:
                continue
            for rule in range(grammar.first_rule[pair], grammar.first_rule[pair + 1]):
                share = (
                    outside[parent + grammar.parent_slot[rule]] * grammar.probability[rule] * factor
                )
                above += share
                if share * below > threshold:
                    left_cell, right_cell = edges[edge, _LEFT], edges[edge, _RIGHT]
                    free = _keep(kept, free, cell, left_cell, right_cell, grammar.production[rule])
            outside[left_at] += above * inside[right_at]
            outside[right_at] += above * inside[left_at]
    return free


@kernel
def _outside(
    grammar: SparseGrammar, scores: _Scores, lattice: Lattice, threshold: float, kept: Ints
) -> int:
    """Returns the rows of `kept` that stay free."""
    free, top = len(kept), len(scores.spans) - 1
    goal = _place(grammar, scores, top, grammar.root)
    if goal == NONE or scores.inside[goal] < 1e-200:
        return free
    scores.outside[goal] = 1 / scores.inside[goal]
    for cell in range(top, -1, -1):
        posterior = 0.0
        for score in range(scores.first_score[cell], scores.first_score[cell + 1]):
            posterior += scores.inside[score] * scores.outside[score]
        if posterior <= threshold:
            continue
        free = _unary_outside(grammar, scores, cell, threshold, kept, free)
        free = _binary_outside(grammar, scores, cell, threshold, kept, free)
        start = scores.spans[cell, 0]
        if scores.spans[cell, 1] == start + 1:
            for entry in range(lattice.first[start], lattice.first[start + 1]):
                place = _place(grammar, scores, cell, lattice.label[entry])
                below = lattice.probability[entry] * scores.rescaled_by[cell]
                if place != NONE and scores.outside[place] * below > threshold:
                    free = _keep(kept, free, cell, NONE, NONE, entry)
    return free
