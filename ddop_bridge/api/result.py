"""The result for one sentence."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ddop_bridge.treebank.nltk_trees import to_nltk
from ddop_bridge.treebank.trees import FlatTree
from ddop_bridge.treebank.writing import format_tree


@dataclass(frozen=True, repr=False)
class Parse:
    """The result for one sentence. `str` gives the line that `ddop parse` prints.

    It needs no parser, so it can be kept, copied and pickled.
    """

    _flat: FlatTree
    _score: Callable[[], float] | None = field(default=None, compare=False)
    fallback: str | None = None
    _found_log_probability: float = -math.inf  # the sum over the derivations that were found
    summed_derivations: int | None = None  # their number, if they are just the k best

    def __repr__(self) -> str:
        total = self.sentence_log_probability
        return f"Parse(fallback={self.fallback!r}, sentence_log_probability={total!r})"

    def __str__(self) -> str:
        return format_tree(self._flat)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "log_probability": self.log_probability, "_score": None}

    @property
    def tree(self) -> Any:
        """An `nltk.Tree`, with the words as they were given."""
        return to_nltk(self._flat)

    @cached_property
    def log_probability(self) -> float:
        """The natural logarithm of `probability`, which underflows on long sentences."""
        return self._score() if self._score else -math.inf

    @property
    def sentence_log_probability(self) -> float:
        """The log of the sum over all trees, or only over `summed_derivations` derivations."""
        found = self._found_log_probability
        if self.summed_derivations is None and self.log_probability > found + 1e-9:
            return self.log_probability  # pruning cut some of this tree's own derivations
        return found

    @property
    def probability(self) -> float:
        """Of the tree, over all its derivations. 0 if the model cannot derive it."""
        return math.exp(self.log_probability)


def flat_tree_of(parse: Parse) -> FlatTree:
    """A parse's tree as we keep it. An attribute of `Parse` would be public for ever."""
    return parse._flat
