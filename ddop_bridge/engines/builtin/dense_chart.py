"""The first pruning pass's chart, and the steps that both its directions take."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.dense_grammar import (
    KINDS,
    LEFT_TAG,
    LOWER,
    RIGHT_TAG,
    UPPER,
    DenseGrammar,
)
from ddop_bridge.engines.builtin.survivors import is_over, may_be_lowest
from ddop_bridge.forest.chart import ADMITS, REQUIRED_END, REQUIRED_START
from ddop_bridge.kernels.jit import inlined, inner_step
from ddop_bridge.kernels.simd import (
    LANES,
    aligned_zeros,
    larger,
    load,
    minus,
    plus,
    power_of_two,
    splat,
    store,
    times,
    where_above,
)
from ddop_bridge.support.arrays import Floats, Ints, offsets_of

EMPTY = -1e6  # the exponent of a span that no label covers
_LEAST_EXPONENT = -40.0  # of a split against the best of its span


class DenseChart(NamedTuple):
    """The spans of one width lie side by side, so that one operation serves LANES of them.

    A span's score for a label is at `origin[label] + row[width] + start`, and its scale at
    `row[width] + start`. A block is LANES neighbouring spans of one width. A chart serves one
    sentence after another, up to the length that it has room for.
    """

    origin: Ints
    row: Ints
    pairs: Ints  # those of the grammar whose tags occur in the sentence
    first_pair: Ints
    occurs: Ints  # per label
    inside: Floats
    outside: Floats  # scaled so that its product with `inside` is the posterior
    exponent: Floats  # times 2 to this power, `inside` is the true probability
    rescaled_by: Floats  # per span: the factor that brought its best label near 1
    lane: Floats  # 0, 1, 2, ...
    # Scratch for one block:
    factor: Floats  # per split: the scale of its two children over that of the best split
    right: Floats  # per label and split: the right child's inside score times that factor
    totals: Floats  # per label
    chained: Floats  # per label: `totals` after the unary chains


def dense_chart(grammar: DenseGrammar, room: int) -> DenseChart:
    span_counts = np.arange(room + 1, 0, -1)
    span_counts[0] = 0
    row = offsets_of(-(-span_counts // LANES) * LANES)
    # The spare lanes let a last block read past its row, and spread the labels over the cache.
    sizes = np.where(np.arange(grammar.labels) < grammar.phrases, row[-1], row[2]) + LANES
    origin, spans = offsets_of(sizes), row[-1] + LANES
    tags = grammar.labels - grammar.phrases
    return DenseChart(
        origin, row, np.empty_like(grammar.pairs), np.zeros(KINDS + 1, np.int64),
        np.empty(grammar.labels, np.int64), aligned_zeros(origin[-1]), aligned_zeros(origin[-1]),
        aligned_zeros(spans), aligned_zeros(spans), np.arange(LANES, dtype=np.float32),
        aligned_zeros(room * LANES),
        aligned_zeros((grammar.right_phrases * (room + 1) + tags) * LANES),
        aligned_zeros(grammar.labels * LANES), aligned_zeros(grammar.labels * LANES),
    )  # fmt: skip


@inlined
def splits_of(kind: int, width: int) -> tuple[int, int]:
    """The range of widths that the left child can have."""
    return (width - 1 if kind & RIGHT_TAG else 1), (2 if kind & LEFT_TAG else width)


@inlined
def right_origin(grammar: DenseGrammar, label: int, width: int) -> int:
    """Plus LANES times the split, this is a right child's place in `right`."""
    if label < grammar.phrases:
        return label * width * LANES
    return (grammar.right_phrases * width + label - grammar.phrases - width + 1) * LANES


@inner_step
def gather_right_children(
    grammar: DenseGrammar, chart: DenseChart, length: int, width: int, start: int
) -> Floats:
    """Fill `factor` and `right` for a block. Returns the exponent of each span's best split."""
    row, spans, best = chart.row, splat(length - width + 1 - start), splat(EMPTY)
    for split in range(1, width):
        left = load(chart.exponent, row[split] + start)
        both = plus(left, load(chart.exponent, row[width - split] + start + split))
        both = where_above(spans, load(chart.lane, 0), both, splat(2 * EMPTY))
        store(chart.factor, split * LANES, both)
        best = larger(best, both)
    least = splat(_LEAST_EXPONENT)
    for split in range(1, width):
        lead = larger(minus(load(chart.factor, split * LANES), best), least)
        store(chart.factor, split * LANES, where_above(lead, least, power_of_two(lead), splat(0)))
    for label in range(grammar.labels):
        if label < grammar.right_phrases or (label >= grammar.phrases and chart.occurs[label]):
            into, origin = right_origin(grammar, label, width), chart.origin[label] + start
            for split in range(1 if label < grammar.phrases else width - 1, width):
                child = load(chart.inside, origin + row[width - split] + split)
                scaled = times(child, load(chart.factor, split * LANES))
                store(chart.right, into + split * LANES, scaled)
    return best


@inner_step
def funnel(
    grammar: DenseGrammar, chart: DenseChart, required: Ints, width: int, start: int, side: int
) -> None:
    """Pass a block's `totals` through the required brackets, to the UPPER or the LOWER side.

    What is left in a bracket's span has come by a unary chain with its label. Nothing is left in a
    span that crosses one.
    """
    chains, totals, passed = grammar.chains, chart.totals, chart.chained
    labels = grammar.labels if width == 1 else grammar.phrases
    for step in range(len(required)):
        row = step if side == UPPER else len(required) - 1 - step
        first, end = required[row, REQUIRED_START], required[row, REQUIRED_END]
        for lane in range(LANES):
            at = start + lane
            if at < first < at + width < end or first < at < end < at + width:
                for label in range(labels):
                    totals[label * LANES + lane] = 0
            if not is_over(required, row, at, width):
                continue
            is_lowest = may_be_lowest(required, row, at, width)
            for label in range(labels):
                stays = is_lowest * required[row, ADMITS + grammar.category[label]]
                passed[label * LANES + lane] = stays * totals[label * LANES + lane]
            for chain in range(len(chains) if width == 1 else grammar.phrase_chains):
                if required[row, ADMITS + grammar.category[chains[chain, UPPER]]]:
                    score = totals[chains[chain, UPPER + LOWER - side] * LANES + lane]
                    gain = grammar.chain_probability[chain] * score
                    passed[chains[chain, side] * LANES + lane] += gain
            for label in range(labels):
                totals[label * LANES + lane] = passed[label * LANES + lane]
