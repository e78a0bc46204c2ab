"""The first pruning pass, upward: inside scores of every label over every span."""

import numpy as np

from ddop_bridge.engines.builtin.dense_grammar import (
    EMPTY,
    END_RULE,
    FIRST_RULE,
    NEGLIGIBLE,
    PAIR_LEFT,
    PAIR_RIGHT,
    DenseChart,
    DenseGrammar,
    gather_right_children,
    right_slot,
    splits_of,
)
from ddop_bridge.support.arrays import Floats, offsets_of
from ddop_bridge.support.jit import inner_step, kernel
from ddop_bridge.support.simd import LANES, load, plus_product, splat, store, times, where_above

_SMALLEST_TOTAL = 1e-20  # its reciprocal times an outside score must fit a float32


def inside_chart(grammar: DenseGrammar, lexical: Floats, reach_only: bool = False) -> DenseChart:
    """`lexical` has P(word | label) by position and label. With `reach_only` every score that
    is not zero becomes 1, so that nothing is too small to count."""
    length, label_count = lexical.shape
    occurs = grammar.is_phrase | lexical.any(axis=0)
    pairs = grammar.pairs
    span_counts = np.arange(length + 1, 0, -1)
    span_counts[0] = 0
    row = offsets_of(-(-span_counts // LANES) * LANES)
    origin = offsets_of(np.where(grammar.is_phrase, row[-1], row[2]))

    def lanes(count: int) -> Floats:
        return np.empty(count * LANES, np.float32)

    chart = DenseChart(
        length=length,
        pairs=pairs.compress(occurs[pairs[:, PAIR_LEFT]] & occurs[pairs[:, PAIR_RIGHT]], axis=0),
        tags=np.flatnonzero(occurs & ~grammar.is_phrase).astype(np.int32),
        origin=origin,
        row=row,
        inside=np.zeros(origin[-1] + LANES, np.float32),  # a last block may read past its row
        log_scale=np.empty(row[-1]),
        split_log_scale=np.empty(row[-1]),
        rescaled_by=np.empty(row[-1], np.float32),
        factor=lanes(length),
        right=lanes(label_count * length),
        totals=lanes(label_count),
        chained=lanes(label_count),
    )
    _fill(grammar, chart, lexical, reach_only)
    return chart


@inner_step
def _word_totals(chart: DenseChart, lexical: Floats, start: int, reach_only: bool) -> None:
    for position in range(start, min(start + LANES, chart.length)):
        best = 1e-300
        for probability in lexical[position]:
            best = max(best, probability)
        chart.split_log_scale[position] = 0.0 if reach_only else np.log(best)
        for label, probability in enumerate(lexical[position]):
            chart.totals[label * LANES + position - start] = probability / best


@inner_step
def _binary_totals(grammar: DenseGrammar, chart: DenseChart, width: int, start: int) -> None:
    row, pairs = chart.row, chart.pairs
    for at in range(start, min(start + LANES, chart.length - width + 1)):
        best = EMPTY
        for split in range(1, width):
            right = chart.log_scale[row[width - split] + at + split]
            best = max(best, chart.log_scale[row[split] + at] + right)
        chart.split_log_scale[row[width] + at] = best
    gather_right_children(grammar, chart, width, start)
    for pair in range(len(pairs)):
        left, right = pairs[pair, PAIR_LEFT], pairs[pair, PAIR_RIGHT]
        first_split, end_split = splits_of(grammar, left, right, width)
        if first_split >= end_split:
            continue
        left_origin, total = chart.origin[left] + start, splat(0.0)
        for split in range(first_split, end_split):
            left_child = load(chart.inside, left_origin + row[split])
            total = plus_product(
                total, left_child, load(chart.right, right_slot(chart, right, split))
            )
        for rule in range(pairs[pair, FIRST_RULE], pairs[pair, END_RULE]):
            at, probability = grammar.parent[rule] * LANES, splat(grammar.probability[rule])
            store(chart.totals, at, plus_product(load(chart.totals, at), probability, total))


@inner_step
def _finish_block(
    grammar: DenseGrammar, chart: DenseChart, width: int, start: int, reach_only: bool
) -> None:
    """Add the unary chains to `totals`, rescale each span, and store the block."""
    closure, totals, chained = grammar.closure, chart.totals, chart.chained
    for at in range(0, len(totals), LANES):
        store(chained, at, load(totals, at))
    for entry in range(len(closure.lower)):
        if width == 1 or grammar.is_phrase[closure.lower[entry]]:
            at, lower = closure.upper[entry] * LANES, load(totals, closure.lower[entry] * LANES)
            store(
                chained,
                at,
                plus_product(load(chained, at), splat(closure.probability[entry]), lower),
            )

    best = splat(0.0)
    for at in range(0, len(chained), LANES):
        best = where_above(load(chained, at), best, load(chained, at), best)
    block = chart.row[width] + start
    store(chart.rescaled_by, block, best)
    for span in range(block, block + LANES):
        total = chart.rescaled_by[span]
        if total <= (0.0 if reach_only else _SMALLEST_TOTAL):
            chart.rescaled_by[span], chart.log_scale[span] = 0.0, EMPTY
        elif reach_only:
            chart.rescaled_by[span], chart.log_scale[span] = 1.0, 0.0
        else:
            chart.rescaled_by[span] = 1 / total
            chart.log_scale[span] = chart.split_log_scale[span] + np.log(total)

    floor = splat(0.0 if reach_only else NEGLIGIBLE)
    for label in range(len(grammar.is_phrase)):
        if width == 1 or grammar.is_phrase[label]:
            score = times(load(chained, label * LANES), load(chart.rescaled_by, block))
            kept = splat(1.0) if reach_only else score
            store(
                chart.inside,
                chart.origin[label] + block,
                where_above(score, floor, kept, splat(0.0)),
            )


@kernel
def _fill(grammar: DenseGrammar, chart: DenseChart, lexical: Floats, reach_only: bool) -> None:
    for width in range(1, chart.length + 1):
        for start in range(0, chart.length - width + 1, LANES):
            for at in range(0, len(chart.totals), LANES):
                store(chart.totals, at, splat(0.0))
            if width == 1:
                _word_totals(chart, lexical, start, reach_only)
            else:
                _binary_totals(grammar, chart, width, start)
            _finish_block(grammar, chart, width, start, reach_only)
