"""The annotated PCFG laid out for the second pruning pass."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.unaries import Closure, unary_closure, unary_productions
from ddop_bridge.grammar.pcfg import NONE, Pcfg, Projection
from ddop_bridge.support.arrays import Floats, Ints, group_offsets


class SparseGrammar(NamedTuple):
    """A label's slot is its place among those that merge into the same label of the first pass.

    Each binary production of the first pass has pairs of children, and each pair has rules.
    """

    pcfg: Pcfg
    merged: Pcfg
    merged_label: Ints  # per label
    slot: Ints  # per label
    first_member: Ints  # per merged label, and one more
    member: Ints  # the labels, by merged label
    first_pair: Ints  # per merged production, and one more
    left_slot: Ints  # per pair
    right_slot: Ints  # per pair
    first_rule: Ints  # per pair, and one more
    parent_slot: Ints  # per rule
    probability: Floats  # per rule
    production: Ints  # per rule: its number in `pcfg`
    unary: Ints  # the unary productions, by child
    first_unary: Ints  # per label, and one more
    closure: Closure
    root: int


def sparse_grammar(
    pcfg: Pcfg, projection: Projection, root: int, most_unaries: int
) -> SparseGrammar:
    member = np.argsort(projection.label, kind="stable").astype(np.int32)
    first_member = group_offsets(projection.label, len(projection.pcfg.label_frequency))
    slot = np.empty_like(member)
    slot[member] = np.arange(len(member)) - first_member[projection.label[member]]

    binary = np.flatnonzero(pcfg.right != NONE).astype(np.int32)
    keys = np.stack([pcfg.right[binary], pcfg.left[binary], projection.production[binary]])
    order = np.lexsort(keys)
    binary, keys = binary[order], keys[:, order]
    starts_pair = np.flatnonzero(np.diff(keys, axis=1, prepend=NONE).any(axis=0))
    right, left, merged_production = keys[:, starts_pair]
    unary, first_unary = unary_productions(pcfg)
    return SparseGrammar(
        pcfg=pcfg,
        merged=projection.pcfg,
        merged_label=projection.label,
        slot=slot,
        first_member=first_member,
        member=member,
        first_pair=group_offsets(merged_production, len(projection.pcfg.parent)),
        left_slot=slot[left],
        right_slot=slot[right],
        first_rule=np.append(starts_pair, len(binary)),
        parent_slot=slot[pcfg.parent[binary]],
        probability=pcfg.probability[binary],
        production=binary,
        unary=unary,
        first_unary=first_unary,
        closure=unary_closure(pcfg, most_unaries),
        root=root,
    )
