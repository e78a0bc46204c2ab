"""The first pruning pass, downward: the edges whose posterior passes a threshold.

Only those edges pass their share on to their children. That spares most of the work, and what
no surviving edge uses would be of no use to the second pass.
"""

from typing import NamedTuple

from ddop_bridge.engines.builtin.dense_chart import (
    DenseChart,
    children_of,
    fill_operands,
    funnel,
    rules_of,
)
from ddop_bridge.engines.builtin.dense_grammar import (
    ENTRY,
    LEFT,
    LOWER,
    PRODUCTION,
    RIGHT,
    RULE_COLUMNS,
    UPPER,
    DenseGrammar,
)
from ddop_bridge.engines.builtin.survivors import (
    BINARY,
    EARLIER,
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
    lanes_above,
    load,
    lowest_lane,
    plus_product,
    splat,
    store,
    times,
    where_above,
    with_columns,
)
from ddop_bridge.support.arrays import Ints


class _Block(NamedTuple):
    width: int
    start: int
    cell: int  # of its first span
    threshold: float


@inlined
def _keep(
    survivors: Survivors, count: int, lanes: int, cell: int, chain: int, split: int, what: int
) -> int:
    """`count` goes on past the last row, to say how many are needed."""
    edges, latest = with_columns(survivors.edges, 3), with_columns(survivors.latest, 2)
    while lanes:
        if count < len(edges):
            at = cell + lowest_lane(lanes)
            edges[count, EARLIER] = latest[at, chain]
            edges[count, SPLIT], edges[count, WHAT], latest[at, chain] = split, what, count
        count, lanes = count + 1, lanes & (lanes - 1)
    return count


@inner_step
def _label_outsides(grammar: DenseGrammar, chart: DenseChart, block: _Block) -> bool:
    """Leave in `chained` each surviving label's outside score, with the unary chains above it,
    and in `totals` that of its binary edges. True if any survives."""
    chains, top, chained, zero = grammar.chains, chart.totals, chart.chained, splat(0)
    labels = grammar.labels if block.width == 1 else grammar.phrases
    spans, threshold = chart.row[block.width] + block.start, splat(block.threshold)
    for label in range(labels):
        at = chart.origin[label] + spans
        score = where_above(load(chart.inside, at), zero, load(chart.outside, at), zero)
        store(top, label * LANES, score)
        store(chained, label * LANES, score)
    for chain in range(len(chains) if block.width == 1 else grammar.phrase_chains):
        at, upper = chains[chain, LOWER] * LANES, load(top, chains[chain, UPPER] * LANES)
        probability = splat(grammar.chain_probability[chain])
        store(chained, at, plus_product(load(chained, at), probability, upper))

    lanes = 0
    for label in range(labels):
        score = load(chained, label * LANES)
        posterior = times(score, load(chart.inside, chart.origin[label] + spans))
        score = where_above(posterior, threshold, score if block.threshold else splat(1), zero)
        store(chained, label * LANES, score)
        store(chart.totals, label * LANES, times(score, load(chart.rescaled_by, spans)))
        lanes |= lanes_above(posterior, threshold)
    return lanes != 0


@inner_step
def _keep_chains(
    grammar: DenseGrammar, chart: DenseChart, block: _Block, survivors: Survivors, count: int
) -> int:
    chains, spans = grammar.chains, chart.row[block.width] + block.start
    for chain in range(len(chains) if block.width == 1 else grammar.phrase_chains):
        upper = load(chart.chained, chains[chain, UPPER] * LANES)
        lower = load(chart.inside, chart.origin[chains[chain, LOWER]] + spans)
        posterior = times(times(upper, splat(grammar.chain_probability[chain])), lower)
        lanes = lanes_above(posterior, splat(block.threshold))
        entry = chains[chain, ENTRY]
        count = _keep(survivors, count, lanes, block.cell, as_int(UNARY), as_int(0), entry)
    return count


@inner_step
def _keep_edges(
    grammar: DenseGrammar, chart: DenseChart, block: _Block, survivors: Survivors, count: int
) -> int:
    rules, operands = with_columns(chart.rules, RULE_COLUMNS), chart.operands
    row, outside, threshold, zero = chart.row, chart.outside, splat(block.threshold), splat(0)
    width, start, stride = block.width, block.start, grammar.right_phrases * LANES
    for parent in range(grammar.phrases):
        total, likely = load(chart.totals, parent * LANES), 0
        if not lanes_above(total, zero):
            continue
        first, end = rules_of(chart, parent, width)
        for rule in range(first, end):
            above = times(total, splat(chart.probability[rule]))
            chart.likely[likely] = rule
            likely += lanes_above(times(above, children_of(operands, rules, rule)), threshold) != 0
        for index in range(likely):
            rule = as_int(chart.likely[index])
            above, what = times(total, splat(chart.probability[rule])), rules[rule, PRODUCTION]
            left, right = rules[rule, LEFT], rules[rule, RIGHT]
            split, at = as_int(1), grammar.right_operands + right * LANES
            if right >= grammar.phrases:
                split, at = width - 1, grammar.right_tags + right * LANES
            last_split = 1 if left >= grammar.phrases else width - 1
            while split <= last_split:
                left_at = chart.origin[left] + row[split] + start
                left_child, right_child = load(chart.inside, left_at), load(operands, at)
                posterior = times(above, times(left_child, right_child))
                lanes = lanes_above(posterior, threshold)
                if lanes:
                    gain = where_above(posterior, threshold, above, zero)
                    store(outside, left_at, plus_product(load(outside, left_at), gain, right_child))
                    right_at = chart.origin[right] + row[width - split] + start + split
                    gain = times(gain, load(chart.factor, split * LANES))
                    store(
                        outside, right_at, plus_product(load(outside, right_at), gain, left_child)
                    )
                    count = _keep(survivors, count, lanes, block.cell, as_int(BINARY), split, what)
                split, at = split + 1, at + stride
    return count


@bare_kernel
def find_survivors(
    grammar: DenseGrammar, chart: DenseChart, lattice: Lattice, required: Ints | None,
    threshold: float, survivors: Survivors,
) -> int:  # fmt: skip
    """Returns the rows of `edges` that it needs, or 0 if there is no parse.

    A threshold of 0 goes with a chart that was filled with `reach_only`.
    """
    grammar, chart, lattice, survivors = bare((grammar, chart, lattice, survivors))
    length = len(lattice.word)
    goal = chart.origin[grammar.root] + chart.row[length]
    if (length > 1 and grammar.root >= grammar.phrases) or chart.inside[goal] == 0:
        return 0
    chart.outside[goal] = 1 / chart.inside[goal]
    count = as_int(1)
    for width in range(length, 0, -1):
        for start in range(0, length - width + 1, LANES):
            block = _Block(width, start, cell_of(length, start, width), threshold)
            if _label_outsides(grammar, chart, block):
                count = _keep_chains(grammar, chart, block, survivors, count)
                if width > 1:
                    if required is not None:
                        funnel(grammar, chart, bare(required), width, start, as_int(LOWER))
                    fill_operands(grammar, chart, length, width, start)
                    count = _keep_edges(grammar, chart, block, survivors, count)
    return count
