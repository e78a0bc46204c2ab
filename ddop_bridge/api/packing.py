"""Parses on their way from a worker to a parent that has the same model.

A pickled `Parse` must stand alone, so it first computes its tree's probability. Most callers never
ask for that. A packed one leaves it to the parent, for when it is wanted.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ddop_bridge.api.result import Parse
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.tree_score import TreeScore
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.treebank.trees import FlatTree


@dataclass(frozen=True)
class LateScore:
    """Call it for a tree's probability under a model's first grammar."""

    first: TrainedGrammar
    tree: FlatTree
    lattice: Lattice

    def __call__(self) -> TreeScore:
        return self.first.scorer.score(self.tree, self.lattice)


class Packed(NamedTuple):
    """A parse without what belongs to the model."""

    parse: Parse
    lattice: Lattice | None  # if its score is still to be computed


def packed(parse: Parse) -> Packed:
    """Make a parse cheap to pickle."""
    if isinstance(parse._score, LateScore):
        return Packed(replace(parse, _score=None, _profile=None), parse._score.lattice)
    return Packed(parse, None)


def unpacked(one: Packed, first: TrainedGrammar) -> Parse:
    """The parse that `packed` was given."""
    parse, lattice = one
    if lattice is None:
        return parse
    return replace(parse, _score=LateScore(first, parse._flat, lattice), _profile=first.profile)
