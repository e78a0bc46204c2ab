"""What an objective is given and what it chooses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ddop_bridge.grammar.labels import INTERMEDIATE, LabelTable
from ddop_bridge.objectives import DEFAULT_PATTERN_WEIGHT, MAX_N, MCP_UNITS
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.trees import ROOT, FlatTree


@dataclass(frozen=True)
class ObjectiveSettings:
    mistake_cost: float | None = None  # lambda; None for what the model tuned, else the paper's
    mcp_unit: str = MCP_UNITS[0]
    n: int | None = None  # the trees to choose among; None for the objective's DEFAULT_N
    pattern_weight: float = DEFAULT_PATTERN_WEIGHT  # the exponent in pcfg+pmpg

    def __post_init__(self) -> None:
        if self.mistake_cost is not None and not 0 <= self.mistake_cost < math.inf:
            raise DdopError(f"lambda must be a number from 0 up, not {self.mistake_cost}")
        if self.mcp_unit not in MCP_UNITS:
            raise DdopError(f"mcp_unit must be {' or '.join(MCP_UNITS)}, not {self.mcp_unit!r}")
        if self.n is not None and not (isinstance(self.n, int) and 1 <= self.n <= MAX_N):
            raise DdopError(f"n must be a whole number from 1 to {MAX_N:,}, not {self.n!r}")
        if not (math.isfinite(self.pattern_weight) and self.pattern_weight >= 0):
            raise DdopError(f"pattern_weight must be a number from 0 up, not {self.pattern_weight}")


class Bracketing(NamedTuple):
    """A debinarized tree without its words and its root."""

    tags: list[str]
    brackets: list[tuple[int, int, str]]  # start, end and category, in preorder

    def tree(self, words: Sequence[str]) -> FlatTree:
        tree = FlatTree([ROOT], [None], [0])
        open_nodes = [(len(words), 0)]
        upcoming = self.brackets[::-1]
        for position, (tag, word) in enumerate(zip(self.tags, words, strict=True)):
            while upcoming and upcoming[-1][0] == position:
                _, end, category = upcoming.pop()
                open_nodes.append((end, len(tree.ends)))
                tree.labels.append(category)
                tree.words.append(None)
                tree.ends.append(0)
            tree.labels.append(tag)
            tree.words.append(word)
            tree.ends.append(len(tree.ends) + 1)
            while open_nodes and open_nodes[-1][0] == position + 1:
                tree.ends[open_nodes.pop()[1]] = len(tree.ends)
        return tree


def bracketing_of(nodes: Ints, labels: LabelTable) -> Bracketing:
    """The tree of one derivation."""
    rows = nodes.tolist()
    bracketing = Bracketing([], [])
    for index, (start, end, label, _) in enumerate(rows):
        category = labels.category[label]
        if index + 1 == len(rows) or rows[index + 1][0] == end:
            bracketing.tags.append(labels.categories[category])
        elif index and category != INTERMEDIATE:
            bracketing.brackets.append((start, end, labels.categories[category]))
    return bracketing
