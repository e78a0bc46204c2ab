"""A small PCFG laid out for the first pruning pass, and that pass's chart."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.unaries import Closure, unary_closure
from ddop_bridge.grammar.pcfg import NONE, Pcfg
from ddop_bridge.support.arrays import Flags, Floats, Ints, offsets_of
from ddop_bridge.support.jit import inlined, inner_step
from ddop_bridge.support.simd import LANES, load, store, times

PAIR_LEFT, PAIR_RIGHT, FIRST_RULE, END_RULE = range(4)  # columns of `pairs`

# Relative to the best in its span, a smaller score counts as zero. Products of three such
# scores stay clear of float32's subnormal numbers, which are slow.
NEGLIGIBLE = 1e-12
EMPTY = -1e30  # the log scale of a span that no label covers


class DenseGrammar(NamedTuple):
    pairs: Ints  # int32 rows: each distinct right-hand side, and its rules
    parent: Ints  # per binary rule
    probability: Floats  # float32 per binary rule
    production: Ints  # per binary rule: its number in the PCFG
    closure: Closure
    is_phrase: Flags  # per label: it can cover more than one word
    phrases: Ints  # those labels
    right_phrases: Ints  # those of them that can be a right child
    root: int


def dense_grammar(pcfg: Pcfg, root: int, most_unaries: int) -> DenseGrammar:
    binary = np.flatnonzero(pcfg.right != NONE)
    binary = binary[np.lexsort((pcfg.right[binary], pcfg.left[binary]))]
    children = np.column_stack([pcfg.left[binary], pcfg.right[binary]])
    sides, rule_counts = np.unique(children, axis=0, return_counts=True)
    first_rule = offsets_of(rule_counts)
    is_phrase = np.bincount(pcfg.parent[pcfg.left != NONE], minlength=len(pcfg.label_frequency)) > 0
    right_labels = np.unique(pcfg.right[binary])
    pairs = np.column_stack([sides, first_rule[:-1], first_rule[1:]]).astype(np.int32, order="C")
    # Neighbours then loop equally often, which the processor can predict.
    pairs = pairs[np.lexsort((rule_counts, *is_phrase[sides].T))]
    return DenseGrammar(
        pairs=pairs,
        parent=pcfg.parent[binary],
        probability=pcfg.probability[binary].astype(np.float32),
        production=binary.astype(np.int32),
        closure=unary_closure(pcfg, most_unaries),
        is_phrase=is_phrase,
        phrases=np.flatnonzero(is_phrase).astype(np.int32),
        right_phrases=right_labels[is_phrase[right_labels]],
        root=root,
    )


class DenseChart(NamedTuple):
    """The spans of one width lie side by side, so that one operation serves LANES of them.

    A span's score for a label is at `origin[label] + row[width] + start`, and its scale at
    `row[width] + start`. A block is LANES neighbouring spans of one width.
    """

    length: int
    pairs: Ints  # those of the grammar whose tags occur in this sentence
    tags: Ints  # the labels in the sentence that cover one word only
    origin: Ints
    row: Ints
    inside: Floats  # float32; the best label of each span has 1
    log_scale: Floats  # times its exponential, `inside` is the true probability
    split_log_scale: Floats  # per span: the scale of its best split
    rescaled_by: Floats  # float32 per span: the factor that made the best label 1
    # Scratch for one block, float32:
    factor: Floats  # per split: the scale of its two children over that of the block's best split
    right: Floats  # per label and split: the right child's inside score times that factor
    totals: Floats  # per label
    chained: Floats  # per label: `totals` after the unary chains


@inlined
def splits_of(grammar: DenseGrammar, left: int, right: int, width: int) -> tuple[int, int]:
    """The range of widths that the left child can have."""
    return (1 if grammar.is_phrase[right] else width - 1), (width if grammar.is_phrase[left] else 2)


@inlined
def right_slot(chart: DenseChart, label: int, split: int) -> int:
    return (label * chart.length + split) * LANES


@inner_step
def gather_right_children(grammar: DenseGrammar, chart: DenseChart, width: int, start: int) -> None:
    """Fill `factor` and `right` for a block."""
    row, log_scale = chart.row, chart.log_scale
    spans = min(LANES, chart.length - width + 1 - start)
    for split in range(1, width):
        for lane in range(LANES):
            factor = 0.0
            if lane < spans:
                at = start + lane
                children = log_scale[row[split] + at] + log_scale[row[width - split] + at + split]
                relative = children - chart.split_log_scale[row[width] + at]
                if children > EMPTY / 2 and relative > np.log(NEGLIGIBLE):
                    factor = np.exp(relative)
            chart.factor[split * LANES + lane] = factor
    for label in grammar.right_phrases:
        for split in range(1, width):
            _gather(chart, label, width, start, split)
    for label in chart.tags:
        _gather(chart, label, width, start, width - 1)


@inlined
def _gather(chart: DenseChart, label: int, width: int, start: int, split: int) -> None:
    child = load(chart.inside, chart.origin[label] + chart.row[width - split] + start + split)
    scaled = times(child, load(chart.factor, split * LANES))
    store(chart.right, right_slot(chart, label, split), scaled)
