"""A PCFG whose labels are split into substates (Petrov and others 2006), as flat arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddop_bridge.grammar.pcfg import Pcfg
from ddop_bridge.grammar.rules import Grammar
from ddop_bridge.kernels.simd import LANES
from ddop_bridge.models.latent import MAX_CYCLES
from ddop_bridge.support.arrays import NONE, Floats, Ints, offsets_of

MAX_SUBSTATES = 1 << MAX_CYCLES

States = NDArray[np.uint8]


class LatentGrammar(NamedTuple):
    """A tensor for each production of the unsplit grammar, under the same number.

    Most pairs of child substates never occur, so a tensor lists a *row* only for each pair that
    does. A missing child has the one substate 0. A row has a weight for each substate of the
    parent: P(children | substate), or in the single row of a lexical production
    P(word | substate) / P(word | tag), which is a factor on the unsplit lexicon.
    """

    substates: Ints  # int32 per label
    first_row: Ints  # int64 per production, and one more
    left_state: States  # per row
    right_state: States  # per row
    weight: Floats  # float32: row after row, then LANES zeros so that a vector may read past one
    unseen: Floats  # float32 by label and substate: the factor for a word new to that tag

    def check(self, grammar: Grammar) -> None:
        check(self, grammar.pcfg, len(grammar.labels))


def first_weights(grammar: LatentGrammar, productions: Pcfg) -> Ints:
    """Where each production's rows start in `weight`, and where the last ones end."""
    return offsets_of(np.diff(grammar.first_row) * grammar.substates[productions.parent])


def substates_of(substates: Ints, labels: Ints) -> Ints:
    """The number of substates of each of `labels`, and 1 for NONE."""
    return np.append(substates, 1)[labels]


def check(grammar: LatentGrammar, productions: Pcfg, label_count: int) -> None:
    """Raise ValueError unless kernels, which check no bounds, can use these loaded arrays."""
    dtypes = (np.int32, np.int64, np.uint8, np.uint8, np.float32, np.float32)
    for name, array, dtype in zip(grammar._fields, grammar, dtypes, strict=True):
        is_shaped = array.ndim == (2 if name == "unseen" else 1) and array.flags.c_contiguous
        _require(array.dtype == dtype and is_shaped, name)
    substates, first_row = grammar.substates, grammar.first_row
    _require(len(substates) == label_count and _within(substates, 1, MAX_SUBSTATES), "substates")
    rows, row_count = np.diff(first_row), len(grammar.left_state)
    _require(len(rows) == len(productions.parent) and _within(first_row, 0, row_count), "first_row")
    _require(first_row[0] == 0 and first_row[-1] == row_count and (rows > 0).all(), "first_row")
    _require((rows[productions.left == NONE] == 1).all(), "first_row")
    for name, states, labels in (
        ("left_state", grammar.left_state, productions.left),
        ("right_state", grammar.right_state, productions.right),
    ):
        bound = np.repeat(substates_of(substates, labels), rows)
        _require(len(states) == row_count and (states < bound).all(), name)
    _require(len(grammar.weight) == first_weights(grammar, productions)[-1] + LANES, "weight")
    _require(grammar.unseen.shape == (label_count, substates.max()), "unseen")
    for name, values in (("weight", grammar.weight), ("unseen", grammar.unseen)):
        _require(_within(values, 0, 1e20), name)


def _within(values: NDArray[Any], lowest: float, highest: float) -> bool:
    return bool(values.size and lowest <= values.min() and values.max() <= highest)


def _require(holds: bool | np.bool_, name: str) -> None:
    if not holds:
        raise ValueError(f"the split grammar's {name} is malformed")
