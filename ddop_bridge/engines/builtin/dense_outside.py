"""The first pruning pass, downward: the labels and edges whose posterior passes a threshold.

`outside` is scaled so that its product with `inside` is the posterior. Nothing is passed down
from a label that fails the threshold, which spares most of the work.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.dense_grammar import (
    END_RULE,
    FIRST_RULE,
    PAIR_LEFT,
    PAIR_RIGHT,
    DenseChart,
    DenseGrammar,
    gather_right_children,
    right_slot,
    splits_of,
)
from ddop_bridge.grammar.matching import MAX_FOREST_EDGES, ForestTooLarge
from ddop_bridge.support.arrays import Floats, Ints
from ddop_bridge.support.jit import inlined, inner_step, kernel
from ddop_bridge.support.simd import (
    LANES,
    lanes_above,
    load,
    lowest_lane,
    plus_product,
    splat,
    store,
    times,
    where_above,
)

# Columns of survivors. WHAT is a binary production, or a label where SPLIT is NO_SPLIT.
START, WIDTH, SPLIT, WHAT = range(4)
NO_SPLIT = 0


class _Descent(NamedTuple):
    threshold: float
    reach_only: bool
    outside: Floats  # laid out like `inside`
    right_outside: Floats  # laid out like `right`
    live: Ints  # per label: the lanes of the current block in which it survives
    survivors: Ints
    found: Ints  # one number: the survivors, with those that found no room


def survivors_of(grammar: DenseGrammar, chart: DenseChart, threshold: float) -> Ints:
    """Rows, the widest spans first. A threshold of 0 goes with a chart made by `reach_only`."""
    capacity = 4096 * chart.length
    while True:
        descent = _Descent(
            threshold,
            threshold == 0,
            np.zeros_like(chart.inside),
            np.zeros_like(chart.right),
            np.empty(len(grammar.is_phrase), np.int64),
            np.empty((capacity, 4), np.int32),
            np.zeros(1, np.int64),
        )
        _descend(grammar, chart, descent)
        if descent.found[0] <= capacity:
            return descent.survivors[: descent.found[0]]
        capacity = descent.found[0]
        if capacity > MAX_FOREST_EDGES:
            raise ForestTooLarge


@inlined
def _keep(descent: _Descent, lanes: int, start: int, width: int, split: int, what: int) -> None:
    while lanes:
        row = descent.found[0]
        if row < len(descent.survivors):
            descent.survivors[row, START] = start + lowest_lane(lanes)
            descent.survivors[row, WIDTH], descent.survivors[row, SPLIT] = width, split
            descent.survivors[row, WHAT] = what
        descent.found[0] = row + 1
        lanes &= lanes - 1


@inner_step
def _surviving_labels(
    grammar: DenseGrammar, chart: DenseChart, descent: _Descent, width: int, start: int
) -> bool:
    """Leave in `totals` the outside score of each label's binary edges. True if any survives."""
    closure, top, chained = grammar.closure, chart.totals, chart.chained
    block, zero = chart.row[width] + start, splat(0.0)
    for label in range(len(grammar.is_phrase)):
        score = zero
        if width == 1 or grammar.is_phrase[label]:
            at = chart.origin[label] + block
            score = where_above(load(chart.inside, at), zero, load(descent.outside, at), zero)
        store(top, label * LANES, score)
        store(chained, label * LANES, score)
    for entry in range(len(closure.lower)):
        if width == 1 or grammar.is_phrase[closure.lower[entry]]:
            at, upper = closure.lower[entry] * LANES, load(top, closure.upper[entry] * LANES)
            store(
                chained,
                at,
                plus_product(load(chained, at), splat(closure.probability[entry]), upper),
            )

    any_lanes, threshold = 0, splat(descent.threshold)
    for label in range(len(grammar.is_phrase)):
        if width == 1 or grammar.is_phrase[label]:
            score = load(chained, label * LANES)
            posterior = times(score, load(chart.inside, chart.origin[label] + block))
            score = (
                splat(1.0) if descent.reach_only else times(score, load(chart.rescaled_by, block))
            )
            store(chart.totals, label * LANES, where_above(posterior, threshold, score, zero))
            descent.live[label] = lanes_above(posterior, threshold)
            any_lanes |= descent.live[label]
            _keep(descent, descent.live[label], start, width, NO_SPLIT, label)
    return any_lanes != 0


@inner_step
def _surviving_edges(
    grammar: DenseGrammar, chart: DenseChart, descent: _Descent, width: int, start: int
) -> None:
    pairs, threshold = chart.pairs, splat(descent.threshold)
    for pair in range(len(pairs)):
        left, right = pairs[pair, PAIR_LEFT], pairs[pair, PAIR_RIGHT]
        first_split, end_split = splits_of(grammar, left, right, width)
        if first_split >= end_split:
            continue
        rules = range(pairs[pair, FIRST_RULE], pairs[pair, END_RULE])
        above, lanes = splat(0.0), 0
        for rule in rules:
            parent = grammar.parent[rule]
            lanes |= descent.live[parent]
            probability = splat(grammar.probability[rule])
            above = plus_product(above, probability, load(chart.totals, parent * LANES))
        if not lanes:
            continue
        for split in range(first_split, end_split):
            left_at = chart.origin[left] + chart.row[split] + start
            right_at = right_slot(chart, right, split)
            left_child, right_child = load(chart.inside, left_at), load(chart.right, right_at)
            left_outside = plus_product(load(descent.outside, left_at), above, right_child)
            store(descent.outside, left_at, left_outside)
            right_outside = plus_product(load(descent.right_outside, right_at), above, left_child)
            store(descent.right_outside, right_at, right_outside)
            if lanes_above(times(times(above, left_child), right_child), threshold):
                below = times(left_child, right_child)
                for rule in rules:
                    parent = load(chart.totals, grammar.parent[rule] * LANES)
                    posterior = times(times(parent, splat(grammar.probability[rule])), below)
                    kept = lanes_above(posterior, threshold)
                    _keep(descent, kept, start, width, split, grammar.production[rule])


@inlined
def _scatter(
    chart: DenseChart, descent: _Descent, label: int, width: int, start: int, split: int
) -> None:
    """The reverse of gathering a right child."""
    at = chart.origin[label] + chart.row[width - split] + start + split
    slot = right_slot(chart, label, split)
    gain, factor = load(descent.right_outside, slot), load(chart.factor, split * LANES)
    store(descent.outside, at, plus_product(load(descent.outside, at), gain, factor))
    store(descent.right_outside, slot, splat(0.0))


@kernel
def _descend(grammar: DenseGrammar, chart: DenseChart, descent: _Descent) -> None:
    if chart.length > 1 and not grammar.is_phrase[grammar.root]:
        return
    goal = chart.origin[grammar.root] + chart.row[chart.length]
    if chart.inside[goal] == 0:
        return
    descent.outside[goal] = 1 / chart.inside[goal]
    for width in range(chart.length, 0, -1):
        for start in range(0, chart.length - width + 1, LANES):
            if _surviving_labels(grammar, chart, descent, width, start) and width > 1:
                gather_right_children(grammar, chart, width, start)
                _surviving_edges(grammar, chart, descent, width, start)
                for label in grammar.right_phrases:
                    for split in range(1, width):
                        _scatter(chart, descent, label, width, start, split)
                for label in chart.tags:
                    _scatter(chart, descent, label, width, start, width - 1)
