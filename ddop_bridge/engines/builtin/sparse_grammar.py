"""The annotated PCFG laid out for the second pruning pass."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.unaries import Closure, unary_closure, unary_productions
from ddop_bridge.grammar.pcfg import NONE, Pcfg, Projection
from ddop_bridge.support.arrays import Flags, Floats, Ints, group_offsets


class SparseGrammar(NamedTuple):
    """A label's slot is its place among those that merge into the same label of the first pass."""

    pcfg: Pcfg
    merged: Pcfg
    merged_label: Ints  # per label
    slot: Ints  # per label
    first_member: Ints  # per merged label, and one more
    member: Ints  # the labels, by merged label
    first_rule: Ints  # per merged production, and one more: the binary rules that merge into it
    rule_slots: Ints  # uint32 rows: the slots of a rule's parent, left child and right child
    probability: Floats  # per rule
    production: Ints  # per rule: its number in `pcfg`
    unary: Ints  # the unary productions, by child
    first_unary: Ints  # per label, and one more
    has_unary_above: Flags  # per merged label
    closure: Closure
    root: int


def sparse_grammar(
    pcfg: Pcfg, projection: Projection, root: int, most_unaries: int
) -> SparseGrammar:
    member = np.argsort(projection.label, kind="stable").astype(np.int32)
    first_member = group_offsets(projection.label, len(projection.pcfg.label_frequency))
    slot = np.empty_like(member)
    slot[member] = np.arange(len(member)) - first_member[projection.label[member]]

    merged = projection.pcfg
    binary = np.flatnonzero(pcfg.right != NONE).astype(np.int32)
    binary = binary[np.argsort(projection.production[binary], kind="stable")]
    labels = np.column_stack([side[binary] for side in (pcfg.parent, pcfg.left, pcfg.right)])
    unary, first_unary = unary_productions(pcfg)
    return SparseGrammar(
        pcfg=pcfg,
        merged=merged,
        merged_label=projection.label,
        slot=slot,
        first_member=first_member,
        member=member,
        first_rule=group_offsets(projection.production[binary], len(merged.parent)),
        rule_slots=slot[labels].astype(np.uint32),
        probability=pcfg.probability[binary],
        production=binary,
        unary=unary,
        first_unary=first_unary,
        has_unary_above=np.diff(unary_productions(merged)[1]) > 0,
        closure=unary_closure(pcfg, most_unaries),
        root=root,
    )
