"""Trees without an object per node.

Nodes stand in preorder. A word is no node: it belongs to its tag. `end` is one past a node's
last descendant, so its first child is `node + 1` and its next sibling is `end[node]`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from ddop_bridge.support.arrays import Ints, offsets_of

ROOT = "TOP"
NO_WORD = -1


class FlatTree(NamedTuple):
    """One tree as parallel lists, with its nodes in preorder. With none it is the empty tree."""

    labels: list[str]
    words: list[str | None]  # None at a phrase
    ends: list[int]

    def leaves(self) -> list[str]:
        """The sentence's words, in order."""
        return [word for word in self.words if word is not None]

    def tags(self) -> list[str]:
        """The tag of each word, in order."""
        nodes = zip(self.labels, self.words, strict=True)
        return [label for label, word in nodes if word is not None]

    def spans(self) -> list[tuple[int, int]]:
        """The words that each node covers: the position of its first, and one past its last."""
        before = offsets_of(np.array([word is not None for word in self.words])).tolist()
        return [(before[node], before[end]) for node, end in enumerate(self.ends)]


@dataclass(frozen=True)
class Treebank:
    """Many trees in one set of arrays."""

    labels: list[str]
    words: list[str]
    label: Ints  # int32 per node: index into `labels`
    word: Ints  # int32 per node: index into `words`, or NO_WORD
    end: Ints  # int32 per node, counted from the start of the treebank
    roots: Ints  # int64: the first node of each tree, then the number of nodes
    origin: Ints | None = None  # per node, a number that cleaning hands on; -1 at a new node

    @classmethod
    def from_trees(cls, trees: Iterable[FlatTree]) -> "Treebank":
        """Pack single trees into one treebank, in their order."""
        label_ids: dict[str, int] = defaultdict(count().__next__)
        word_ids: dict[str | None, int] = defaultdict(count().__next__, {None: NO_WORD})
        label: list[int] = []
        word: list[int] = []
        end: list[int] = []
        sizes: list[int] = []
        for tree in trees:
            label += map(label_ids.__getitem__, tree.labels)
            word += map(word_ids.__getitem__, tree.words)
            end += tree.ends
            sizes.append(len(tree.ends))
        roots = offsets_of(np.array(sizes, np.int64))
        return cls(
            labels=list(label_ids),
            words=[text for text in word_ids if text is not None],
            label=np.array(label, np.int32),
            word=np.array(word, np.int32),
            end=np.array(end, np.int32) + np.repeat(roots[:-1], sizes).astype(np.int32),
            roots=roots,
        )

    def __len__(self) -> int:
        return len(self.roots) - 1

    def __iter__(self) -> Iterator[FlatTree]:
        return map(self.tree, range(len(self)))

    def tree(self, index: int) -> FlatTree:
        """The tree at `index`, with its labels and words spelled out."""
        return self._spelled_out(slice(self.roots[index], self.roots[index + 1]))

    def subtree(self, node: int) -> FlatTree:
        """The same for a node and all that is below it."""
        return self._spelled_out(slice(node, self.end[node]))

    def _spelled_out(self, nodes: slice) -> FlatTree:
        return FlatTree(
            [self.labels[label] for label in self.label[nodes].tolist()],
            [None if word == NO_WORD else self.words[word] for word in self.word[nodes].tolist()],
            (self.end[nodes] - nodes.start).tolist(),
        )

    def tree_of_node(self) -> Ints:
        """The index of the tree that each node belongs to."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.roots))
