"""The chart of the second pruning pass.

A cell is a span in which some label survived the first pass, and narrow ones come first. Each such
label gets a block of scores, one for each annotated label that merges into it. Most of those stay
zero, so the others are listed. As in the first pass, each cell has a scale of its own, and inside
times outside is the posterior.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.dense_outside import NO_SPLIT, SPLIT, START, WHAT, WIDTH
from ddop_bridge.engines.builtin.sparse_grammar import SparseGrammar
from ddop_bridge.grammar.pcfg import NONE
from ddop_bridge.support.arrays import Floats, Ints
from ddop_bridge.support.jit import inlined, kernel

# Columns of `edges`: three blocks, two cells and a production of the first pass.
PARENT, LEFT, RIGHT, LEFT_SPAN, RIGHT_SPAN, PRODUCTION = range(6)
# Columns of `blocks`: its label in the first pass, its scores, and its rows of `listed`.
MERGED, FIRST_SCORE, FIRST_LISTED, END_LISTED = range(4)
SCORE, LABEL = range(2)  # columns of `listed`


class Scores(NamedTuple):
    spans: Ints  # int32 rows of start and end, per cell
    block_at: Ints  # int32 by cell and merged label, or NONE
    first_block: Ints  # per cell, and one more
    blocks: Ints  # int32 rows, and one more for where the scores end
    first_edge: Ints  # per cell, and one more
    edges: Ints  # int32 rows
    listed: Ints  # int32 rows: the inside scores that are not zero, by block
    factor: Floats  # per edge: the scale of its children over that of the cell's best edge
    log_scale: Floats  # per cell
    rescaled_by: Floats  # per cell
    posterior: Floats  # per block
    inside: Floats
    outside: Floats
    scratch: Floats  # per annotated label, or per position


def empty_scores(grammar: SparseGrammar, survivors: Ints, length: int) -> Scores:
    spans, block_at, first_block, blocks = _lay_out_blocks(grammar, survivors, length)
    first_edge, edges = _lay_out_edges(grammar, survivors, spans, block_at, length)
    count = blocks[-1, FIRST_SCORE]
    return Scores(
        spans, block_at, first_block, blocks, first_edge, edges, np.empty((count + 1, 2), np.int32),
        np.empty(len(edges)), np.empty(len(spans)), np.empty(len(spans)), np.empty(len(blocks)),
        np.zeros(count), np.empty(count), np.empty(max(len(grammar.slot), length) + 1),
    )  # fmt: skip


@inlined
def place_of(grammar: SparseGrammar, scores: Scores, cell: int, label: int) -> int:
    block = scores.block_at[cell, grammar.merged_label[label]]
    return NONE if block == NONE else scores.blocks[block, FIRST_SCORE] + grammar.slot[label]


@inlined
def listed_in(scores: Scores, cell: int) -> tuple[int, int]:
    first, last = scores.first_block[cell], scores.first_block[cell + 1] - 1
    return scores.blocks[first, FIRST_LISTED], scores.blocks[last, END_LISTED]


@kernel
def _lay_out_blocks(
    grammar: SparseGrammar, survivors: Ints, length: int
) -> tuple[Ints, Ints, Ints, Ints]:
    labels_at = np.zeros((length + 1, length), np.int32)  # by width and start
    for row in range(len(survivors)):
        if survivors[row, SPLIT] == NO_SPLIT:
            labels_at[survivors[row, WIDTH], survivors[row, START]] += 1
    spans = np.empty((length * length, 2), np.int32)
    first_block = np.empty(length * length + 1, np.int64)  # counted down to the first below
    cell_at, cells, count = labels_at, 0, 0
    for width in range(1, length + 1):
        for start in range(length - width + 1):
            if labels_at[width, start]:
                count += labels_at[width, start]
                spans[cells, 0], spans[cells, 1], first_block[cells] = start, start + width, count
                cell_at[width, start], cells = cells, cells + 1
    first_block[cells] = count

    block_at = np.empty((cells, len(grammar.first_member) - 1), np.int32)
    block_at[:] = NONE
    blocks = np.zeros((count + 1, 4), np.int32)
    for row in range(len(survivors)):
        if survivors[row, SPLIT] == NO_SPLIT:
            cell, merged = (
                cell_at[survivors[row, WIDTH], survivors[row, START]],
                survivors[row, WHAT],
            )
            first_block[cell] -= 1
            block_at[cell, merged], blocks[first_block[cell], MERGED] = first_block[cell], merged
    for block in range(count):
        merged = blocks[block, MERGED]
        size = grammar.first_member[merged + 1] - grammar.first_member[merged]
        blocks[block + 1, FIRST_SCORE] = blocks[block, FIRST_SCORE] + size
    return spans[:cells], block_at, first_block[: cells + 1], blocks


@kernel
def _lay_out_edges(
    grammar: SparseGrammar, survivors: Ints, spans: Ints, block_at: Ints, length: int
) -> tuple[Ints, Ints]:
    cell_at = np.empty((length + 1, length), np.int32)
    cell_at[:] = NONE
    for cell in range(len(spans)):
        cell_at[spans[cell, 1] - spans[cell, 0], spans[cell, 0]] = cell
    first_edge = np.zeros(len(spans) + 1, np.int64)
    edges = np.empty((len(survivors), 6), np.int32)
    merged, row = grammar.merged, np.int64(0)
    for filling in range(2):  # count, then fill from each cell's end
        for index in range(len(survivors)):
            start, width = survivors[index, START], survivors[index, WIDTH]
            split, production = survivors[index, SPLIT], survivors[index, WHAT]
            if split == NO_SPLIT:
                continue
            cell, left_cell = cell_at[width, start], cell_at[split, start]
            right_cell = cell_at[width - split, start + split]
            if min(left_cell, right_cell) == NONE:  # rounding can lose a child
                continue
            left = block_at[left_cell, merged.left[production]]
            right = block_at[right_cell, merged.right[production]]
            if min(left, right) == NONE:
                continue
            if not filling:
                first_edge[cell] += 1
                continue
            row = first_edge[cell] = first_edge[cell] - 1
            edges[row, PARENT] = block_at[cell, merged.parent[production]]
            edges[row, LEFT], edges[row, RIGHT], edges[row, PRODUCTION] = left, right, production
            edges[row, LEFT_SPAN], edges[row, RIGHT_SPAN] = left_cell, right_cell
        for cell in range(0 if filling else len(spans)):
            first_edge[cell + 1] += first_edge[cell]
    return first_edge, edges[: first_edge[len(spans)]]
