"""The second pruning pass: inside-outside with the annotated PCFG over the first's survivors."""

import numpy as np

from ddop_bridge.engines.builtin.sparse_grammar import SparseGrammar
from ddop_bridge.engines.builtin.sparse_scores import (
    END_LISTED,
    FIRST_LISTED,
    FIRST_SCORE,
    LABEL,
    LEFT,
    LEFT_SPAN,
    MERGED,
    PARENT,
    PRODUCTION,
    RIGHT,
    RIGHT_SPAN,
    SCORE,
    Scores,
    empty_scores,
    listed_in,
    place_of,
)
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
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.jit import inlined, inner_step, kernel

_EMPTY = -1e30  # the log scale of a cell with no score
_LEAST_SCORE = 1e-200
_BEAM = 1e-3  # what is this far below the threshold passes nothing down


def refined_chart(
    grammar: SparseGrammar, survivors: Ints, lattice: Lattice, threshold: float
) -> tuple[Chart, Ints]:
    """The annotated edges whose posterior passes the threshold, and the span of each cell."""
    scores = empty_scores(grammar, survivors, len(lattice.word))
    _inside(grammar, scores, lattice)
    kept = np.empty((len(survivors) + 256, 4), np.int32)
    free = _outside(grammar, scores, lattice, threshold, kept)
    if free < 0:
        if len(kept) - free > MAX_FOREST_EDGES:
            raise ForestTooLarge
        kept = np.empty((len(kept) - free, 4), np.int32)
        free = _outside(grammar, scores, lattice, threshold, kept)
    cells = len(scores.spans)
    return Chart(kept[free:], cells, np.array([cells - 1], np.int32)), scores.spans


@inlined
def _first_scores(scores: Scores, edge: int) -> tuple[int, int, int]:
    """Of an edge's parent and its two children."""
    blocks, row = scores.blocks, scores.edges[edge]
    return (
        blocks[row[PARENT], FIRST_SCORE],
        blocks[row[LEFT], FIRST_SCORE],
        blocks[row[RIGHT], FIRST_SCORE],
    )


@inner_step
def _scale_edges(scores: Scores, cell: int) -> float:
    """Fill `factor`, which depends on the split alone. Returns the log scale of the best."""
    edges, by_split, best = scores.edges, scores.scratch, _EMPTY
    splits = range(scores.spans[cell, 0] + 1, scores.spans[cell, 1])
    for split in splits:
        by_split[split] = _EMPTY
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        left, right = edges[edge, LEFT_SPAN], edges[edge, RIGHT_SPAN]
        by_split[scores.spans[left, 1]] = scores.log_scale[left] + scores.log_scale[right]
    for split in splits:
        best = max(best, by_split[split])
    for split in splits:
        by_split[split] = np.exp(by_split[split] - best) if by_split[split] > _EMPTY else 0.0
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        scores.factor[edge] = by_split[scores.spans[edges[edge, LEFT_SPAN], 1]]
    return best


@inner_step
def _binary_inside(grammar: SparseGrammar, scores: Scores, cell: int) -> None:
    """Multiplying the many zeros is faster than branching round them."""
    inside, slots = scores.inside, grammar.rule_slots
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        parent, left, right = _first_scores(scores, edge)
        production, factor = scores.edges[edge, PRODUCTION], scores.factor[edge]
        for rule in range(grammar.first_rule[production], grammar.first_rule[production + 1]):
            below = inside[left + slots[rule, LEFT]] * inside[right + slots[rule, RIGHT]]
            inside[parent + slots[rule, PARENT]] += below * (grammar.probability[rule] * factor)


@inner_step
def _list_scores(grammar: SparseGrammar, scores: Scores, cell: int) -> None:
    blocks, count = scores.blocks, listed_in(scores, cell - 1)[1] if cell else 0
    for block in range(scores.first_block[cell], scores.first_block[cell + 1]):
        blocks[block, FIRST_LISTED] = count
        shift = grammar.first_member[blocks[block, MERGED]] - blocks[block, FIRST_SCORE]
        for score in range(blocks[block, FIRST_SCORE], blocks[block + 1, FIRST_SCORE]):
            scores.listed[count, SCORE] = score
            scores.listed[count, LABEL] = grammar.member[shift + score]
            count += scores.inside[score] != 0
        blocks[block, END_LISTED] = count


@inner_step
def _unary_inside(grammar: SparseGrammar, scores: Scores, cell: int) -> None:
    inside, closure, blocks, count = scores.inside, grammar.closure, scores.blocks, 0
    lower = scores.listed[
        listed_in(scores, cell - 1)[1] if cell else 0 :
    ]  # free until it is listed
    for block in range(scores.first_block[cell], scores.first_block[cell + 1]):
        if grammar.has_unary_above[blocks[block, MERGED]]:
            shift = grammar.first_member[blocks[block, MERGED]] - blocks[block, FIRST_SCORE]
            for score in range(blocks[block, FIRST_SCORE], blocks[block + 1, FIRST_SCORE]):
                label = lower[count, LABEL] = grammar.member[shift + score]
                scores.scratch[count] = inside[score]
                count += (inside[score] != 0) & (closure.first[label + 1] > closure.first[label])
    for row in range(count):
        for entry in range(closure.first[lower[row, LABEL]], closure.first[lower[row, LABEL] + 1]):
            place = place_of(grammar, scores, cell, closure.upper[entry])
            if place != NONE:
                inside[place] += scores.scratch[row] * closure.probability[entry]


@kernel
def _inside(grammar: SparseGrammar, scores: Scores, lattice: Lattice) -> None:
    inside = scores.inside
    for cell in range(len(scores.spans)):
        start, log_scale = scores.spans[cell, 0], 0.0
        if scores.spans[cell, 1] > start + 1:
            log_scale = _scale_edges(scores, cell)
            _binary_inside(grammar, scores, cell)
        else:
            for entry in range(lattice.first[start], lattice.first[start + 1]):
                place = place_of(grammar, scores, cell, lattice.label[entry])
                if place != NONE:
                    inside[place] = lattice.probability[entry]
        _unary_inside(grammar, scores, cell)
        _list_scores(grammar, scores, cell)
        best = 0.0
        for row in range(*listed_in(scores, cell)):
            best = max(best, inside[scores.listed[row, SCORE]])
        scores.rescaled_by[cell] = 1 / best if best > _LEAST_SCORE else 0.0
        scores.log_scale[cell] = log_scale + np.log(best) if best > _LEAST_SCORE else _EMPTY
        for row in range(*listed_in(scores, cell)):
            inside[scores.listed[row, SCORE]] *= scores.rescaled_by[cell]


@inlined
def _keep(kept: Ints, free: int, cell: int, left: int, right: int, entry: int) -> int:
    """Rows fill from the end. `free` goes on below zero to count those that find no room."""
    if free > 0:
        kept[free - 1, AT_CELL], kept[free - 1, ENTRY] = cell, entry
        kept[free - 1, LEFT_CELL], kept[free - 1, RIGHT_CELL] = left, right
    return free - 1


@inner_step
def _unary_outside(grammar: SparseGrammar, scores: Scores, cell: int) -> None:
    """Add the chains from above to each outside score, and sum each block's posterior."""
    outside, closure, listed = scores.outside, grammar.closure, scores.listed
    first, end = listed_in(scores, cell)
    for row in range(first, end):
        total, label = outside[listed[row, SCORE]], listed[row, LABEL]
        for entry in range(closure.first[label], closure.first[label + 1]):
            place = place_of(grammar, scores, cell, closure.upper[entry])
            if place != NONE:
                total += outside[place] * closure.probability[entry]
        scores.scratch[row - first] = total
    for block in range(scores.first_block[cell], scores.first_block[cell + 1]):
        scores.posterior[block] = 0.0
        for row in range(scores.blocks[block, FIRST_LISTED], scores.blocks[block, END_LISTED]):
            outside[listed[row, SCORE]] = scores.scratch[row - first]
            scores.posterior[block] += (
                scores.scratch[row - first] * scores.inside[listed[row, SCORE]]
            )


@inner_step
def _keep_unaries(
    grammar: SparseGrammar, scores: Scores, cell: int, threshold: float, kept: Ints, free: int
) -> int:
    for row in range(*listed_in(scores, cell)):
        score, label = scores.listed[row, SCORE], scores.listed[row, LABEL]
        if scores.inside[score] * scores.outside[score] > threshold:
            for index in range(grammar.first_unary[label], grammar.first_unary[label + 1]):
                production = grammar.unary[index]
                place = place_of(grammar, scores, cell, grammar.pcfg.parent[production])
                below = scores.inside[score] * grammar.pcfg.probability[production]
                if place != NONE and scores.outside[place] * below > threshold:
                    free = _keep(kept, free, cell, cell, NONE, production)
    return free


@inner_step
def _binary_outside(
    grammar: SparseGrammar, scores: Scores, cell: int, threshold: float, kept: Ints, free: int
) -> int:
    edges, slots, inside, outside = scores.edges, grammar.rule_slots, scores.inside, scores.outside
    for edge in range(scores.first_edge[cell], scores.first_edge[cell + 1]):
        if scores.posterior[edges[edge, PARENT]] <= threshold * _BEAM:
            continue
        parent, first_left, first_right = _first_scores(scores, edge)
        production, factor = edges[edge, PRODUCTION], scores.factor[edge] * scores.rescaled_by[cell]
        for rule in range(grammar.first_rule[production], grammar.first_rule[production + 1]):
            left, right = first_left + slots[rule, LEFT], first_right + slots[rule, RIGHT]
            above = outside[parent + slots[rule, PARENT]] * (grammar.probability[rule] * factor)
            posterior = above * inside[left] * inside[right]
            if posterior > threshold * _BEAM:
                outside[left] += above * inside[right]
                outside[right] += above * inside[left]
                if posterior > threshold:
                    left, right = edges[edge, LEFT_SPAN], edges[edge, RIGHT_SPAN]
                    free = _keep(kept, free, cell, left, right, grammar.production[rule])
    return free


@kernel
def _outside(
    grammar: SparseGrammar, scores: Scores, lattice: Lattice, threshold: float, kept: Ints
) -> int:
    """Returns the rows of `kept` that stay free."""
    free, top = len(kept), len(scores.spans) - 1
    goal = place_of(grammar, scores, top, grammar.root)
    if goal == NONE or scores.inside[goal] < _LEAST_SCORE:
        return free
    scores.outside[:] = 0.0
    scores.outside[goal] = 1 / scores.inside[goal]
    for cell in range(top, -1, -1):
        posterior = 0.0
        for row in range(*listed_in(scores, cell)):
            score = scores.listed[row, SCORE]
            posterior += scores.inside[score] * scores.outside[score]
        if posterior <= threshold * _BEAM:
            continue
        _unary_outside(grammar, scores, cell)
        free = _keep_unaries(grammar, scores, cell, threshold, kept, free)
        free = _binary_outside(grammar, scores, cell, threshold, kept, free)
        start = scores.spans[cell, 0]
        if scores.spans[cell, 1] == start + 1:
            for entry in range(lattice.first[start], lattice.first[start + 1]):
                place = place_of(grammar, scores, cell, lattice.label[entry])
                below = lattice.probability[entry] * scores.rescaled_by[cell]
                if place != NONE and scores.outside[place] * below > threshold:
                    free = _keep(kept, free, cell, NONE, NONE, entry)
    return free
