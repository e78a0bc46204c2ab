"""A small PCFG laid out for the first pruning pass."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.survivors import LEAST_PROBABILITY
from ddop_bridge.engines.builtin.unaries import Closure
from ddop_bridge.grammar.labels import INTERMEDIATE, LabelTable
from ddop_bridge.grammar.pcfg import Projection
from ddop_bridge.support.arrays import NONE, Floats, Ints, group_offsets, offsets_of

PAIR_LEFT, PAIR_RIGHT, FIRST_RULE, END_RULE = range(4)  # columns of `pairs`
PARENT, PRODUCTION = range(2)  # columns of `rules`
LOWER, UPPER, ENTRY = range(3)  # columns of `chains`
# A pair's kind says which of its children are tags, which cover one word only.
LEFT_TAG, RIGHT_TAG, KINDS = 1, 2, 4


class DenseGrammar(NamedTuple):
    """Labels are numbered anew: right phrases, then the other phrases, then tags."""

    right_phrases: int  # phrases that can be a right child
    phrases: int
    labels: int
    root: int
    category: Ints  # per label
    label_of: Ints  # per annotated label
    share: Floats  # per annotated label: its part of that label's frequency
    pairs: Ints  # int32 rows: each distinct right-hand side, and its rules
    first_pair: Ints  # per kind, and one more
    rules: Ints  # int32 rows
    probability: Floats  # float32, per rule
    chains: Ints  # int32 rows: the unary closure, with the chains above a phrase first
    chain_probability: Floats
    phrase_chains: int


def dense_grammar(projection: Projection, closure: Closure, labels: LabelTable) -> DenseGrammar:
    pcfg = projection.pcfg
    count = len(pcfg.label_frequency)
    is_tag = np.bincount(pcfg.parent, minlength=count) == 0
    is_right = np.bincount(pcfg.right[pcfg.right != NONE], minlength=count) > 0
    number = np.empty(count, np.int32)
    number[np.lexsort((~is_right, is_tag))] = np.arange(count)
    phrases = int(count - is_tag.sum())
    category = np.full(count, INTERMEDIATE, np.int32)  # as are those that a mixture adds
    category[number[projection.label]] = labels.category

    binary = np.flatnonzero(pcfg.right != NONE)
    keys = number[pcfg.left[binary]].astype(np.int64) * count + number[pcfg.right[binary]]
    binary = binary[np.argsort(keys, kind="stable")]
    keys, rule_counts = np.unique(keys, return_counts=True)
    (left, right), first_rule = np.divmod(keys, count), offsets_of(rule_counts)
    kind = LEFT_TAG * (left >= phrases) + RIGHT_TAG * (right >= phrases)
    # Neighbours then loop equally often, which the processor can predict.
    order = np.lexsort((rule_counts, kind))
    entries = np.argsort(is_tag[closure.lower], kind="stable")

    def rows(*columns: Ints) -> Ints:
        return np.column_stack(columns).astype(np.int32, order="C")

    return DenseGrammar(
        right_phrases=int((is_right & ~is_tag).sum()),
        phrases=phrases,
        labels=count,
        root=int(number[projection.label[labels.root]]),
        category=category,
        label_of=number[projection.label],
        share=projection.share,
        pairs=rows(left, right, first_rule[:-1], first_rule[1:])[order],
        first_pair=group_offsets(kind, KINDS),
        rules=rows(number[pcfg.parent[binary]], binary),
        probability=pcfg.probability[binary].astype(np.float32),
        chains=rows(number[closure.lower[entries]], number[closure.upper[entries]], entries),
        chain_probability=np.maximum(closure.probability[entries], LEAST_PROBABILITY, dtype="f4"),
        phrase_chains=int((~is_tag[closure.lower]).sum()),
    )
