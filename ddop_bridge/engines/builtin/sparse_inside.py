"""The second pruning pass, upward: inside scores of the annotated PCFG over the survivors."""

import math

from ddop_bridge.engines.builtin.sparse_chart import EMPTY, END, FIRST, SparseChart, funnel
from ddop_bridge.engines.builtin.sparse_grammar import (
    BY_LEAD_ROW,
    END_BUNDLE,
    END_PLACE,
    FIRST_BUNDLE,
    FIRST_PLACE,
    IS_WHOLE,
    LEAD,
    LEAD_LANE,
    LEADS_FROM_LEFT,
    MERGED,
    OTHER,
    OTHER_SLOT,
    PARENT,
    PARENT_PLACE,
    PLACE,
    SAME_LANE,
    SparseGrammar,
    halved,
)
from ddop_bridge.engines.builtin.survivors import (
    BINARY,
    CHAIN_END,
    EARLIER,
    LEAST_PROBABILITY,
    LEAST_TOTAL,
    NEGLIGIBLE,
    SPLIT,
    UNARY,
    WHAT,
    Survivors,
    cell_of,
)
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.kernels.bare import bare
from ddop_bridge.kernels.jit import as_int, bare_kernel, inlined, inner_step
from ddop_bridge.kernels.simd import (
    LANES,
    lane_sum,
    lanes_above,
    larger,
    load,
    plus,
    plus_product,
    splat,
    store,
    times,
    where_above,
)
from ddop_bridge.support.arrays import Ints


@inlined
def _use(chart: SparseChart, used: int, merged: int) -> int:
    chart.used[used] = merged
    used += 1 - chart.is_used[merged]
    chart.is_used[merged] = 1
    return used


@inner_step
def _word_totals(grammar: SparseGrammar, chart: SparseChart, lattice: Lattice, start: int) -> int:
    """These steps return the number of merged labels in use."""
    used = as_int(0)
    for entry in range(lattice.first[start], lattice.first[start + 1]):
        label, probability = lattice.label[entry], lattice.probability[entry]
        chart.totals[grammar.labels[label, PLACE]] = max(probability, LEAST_PROBABILITY)
        used = _use(chart, used, grammar.labels[label, MERGED])
    return used


@inner_step
def _binary_totals(
    grammar: SparseGrammar, chart: SparseChart, survivors: Survivors, length: int, start: int,
    width: int,
) -> int:  # fmt: skip
    edges, productions, bundles = survivors.edges, grammar.productions, grammar.bundles
    cell, best, used = cell_of(length, start, width), as_int(EMPTY // 2), as_int(0)
    edge = survivors.latest[cell, BINARY]
    while edge != CHAIN_END:
        split, edge = as_int(edges[edge, SPLIT]), edges[edge, EARLIER]
        left, right = cell_of(length, start, split), cell_of(length, start + split, width - split)
        best = max(best, chart.exponent[left] + chart.exponent[right])
    chart.split_exponent[cell] = best

    edge = survivors.latest[cell, BINARY]
    while edge != CHAIN_END:
        split, what, edge = as_int(edges[edge, SPLIT]), edges[edge, WHAT], edges[edge, EARLIER]
        left, right = cell_of(length, start, split), cell_of(length, start + split, width - split)
        factor = halved(grammar, best - chart.exponent[left] - chart.exponent[right])
        if factor == 0:
            continue
        lead_cell = left if productions[what, LEADS_FROM_LEFT] else right
        other_cell, lead = left + right - lead_cell, 2 * productions[what, LEAD]
        other = chart.stored_at[other_cell, 2 * productions[what, OTHER] + FIRST]
        if not other:
            continue
        used = _use(chart, used, productions[what, PARENT])
        for at in range(
            chart.stored_at[lead_cell, lead + FIRST], chart.stored_at[lead_cell, lead + END], LANES
        ):
            key = productions[what, BY_LEAD_ROW] + chart.place_of[at // LANES] // LANES
            for bundle in range(grammar.first_bundle[key], grammar.first_bundle[key + 1]):
                lane, parent = bundles[bundle, LEAD_LANE], bundles[bundle, PARENT_PLACE]
                led = (
                    load(chart.inside, at) if lane == SAME_LANE else splat(chart.inside[at + lane])
                )
                led = times(led, load(grammar.probability, bundle * LANES))
                rest = splat(chart.inside[other + bundles[bundle, OTHER_SLOT]] * factor)
                store(chart.totals, parent, plus_product(load(chart.totals, parent), led, rest))
    return used


@inner_step
def _add_chains(
    grammar: SparseGrammar, chart: SparseChart, survivors: Survivors, cell: int, used: int
) -> int:
    chains, bundles, edge = grammar.chains, grammar.bundles, survivors.latest[cell, UNARY]
    while edge != CHAIN_END:
        what, edge = survivors.edges[edge, WHAT], survivors.edges[edge, EARLIER]
        used = _use(chart, used, chains[what, PARENT])
        lower = grammar.merged[chains[what, OTHER], FIRST_PLACE]
        for bundle in range(chains[what, FIRST_BUNDLE], chains[what, END_BUNDLE]):
            score = splat(chart.totals[lower + bundles[bundle, OTHER_SLOT]])
            upper, chained = bundles[bundle, PARENT_PLACE], chart.chained
            probability = load(grammar.probability, bundle * LANES)
            store(chained, upper, plus_product(load(chained, upper), probability, score))
    return used


@inner_step
def _store_cell(
    grammar: SparseGrammar, chart: SparseChart, cell: int, used: int, reach_only: bool
) -> None:
    """Move the scores from the scratch rows into `inside`, and rescale them."""
    for column in range(2 * len(grammar.merged)):
        chart.stored_at[cell, column] = 0
    at, zero = as_int(chart.stored_from[cell]), splat(0)
    best = zero
    for index in range(used):
        merged = chart.used[index]
        chart.is_used[merged], chart.stored_at[cell, 2 * merged + FIRST] = 0, at
        is_whole = grammar.merged[merged, IS_WHOLE]
        for place in range(
            grammar.merged[merged, FIRST_PLACE], grammar.merged[merged, END_PLACE], LANES
        ):
            score = plus(load(chart.totals, place), load(chart.chained, place))
            store(chart.totals, place, zero)
            store(chart.chained, place, zero)
            store(chart.inside, at, score)
            chart.place_of[at // LANES], best = place, larger(best, score)
            at += LANES * ((is_whole | lanes_above(score, zero)) != 0)
        chart.stored_at[cell, 2 * merged + END] = at

    total = lane_sum(best)
    if total <= (0 if reach_only else LEAST_TOTAL):
        return
    shift = 0 if reach_only else math.frexp(total)[1]
    chart.exponent[cell], chart.stored_from[cell + 1] = chart.split_exponent[cell] + shift, at
    rescaled_by = splat(math.ldexp(1.0, -shift))
    for at in range(chart.stored_from[cell], chart.stored_from[cell + 1], LANES):
        score = times(load(chart.inside, at), rescaled_by)
        floor, kept = (zero, splat(1)) if reach_only else (splat(NEGLIGIBLE), score)
        store(chart.inside, at, where_above(score, floor, kept, zero))
        store(chart.outside, at, zero)


@bare_kernel
def fill_inside(
    grammar: SparseGrammar, chart: SparseChart, survivors: Survivors, lattice: Lattice,
    required: Ints | None, reach_only: bool,
) -> bool:  # fmt: skip
    """False if the chart has too few rows. `reach_only` is as in the first pass."""
    grammar, chart, survivors, lattice = bare((grammar, chart, survivors, lattice))
    length, cell = len(lattice.word), as_int(0)
    chart.stored_from[0] = LANES  # so that 0 can stand for a label that is not stored
    for width in range(1, length + 1):
        for start in range(length - width + 1):
            if chart.stored_from[cell] + len(grammar.label_at) > len(chart.inside):
                return False
            chart.exponent[cell], chart.split_exponent[cell] = EMPTY, 0
            chart.stored_from[cell + 1] = chart.stored_from[cell]
            if width == 1:
                used = _word_totals(grammar, chart, lattice, start)
            else:
                used = _binary_totals(grammar, chart, survivors, length, start, width)
            if used:
                if required is not None and funnel(
                    grammar, chart, bare(required), start, width, True
                ):
                    for merged in range(len(grammar.merged)):
                        used = _use(chart, used, merged)
                used = _add_chains(grammar, chart, survivors, cell, used)
                _store_cell(grammar, chart, cell, used, reach_only)
            cell += 1
    return True
