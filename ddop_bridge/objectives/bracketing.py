"""What an objective chooses."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ddop_bridge.grammar.labels import INTERMEDIATE, LabelTable
from ddop_bridge.support.arrays import Ints
from ddop_bridge.treebank.trees import ROOT, FlatTree


class Bracketing(NamedTuple):
    """A debinarized tree without its words and its root."""

    tags: list[str]
    brackets: list[tuple[int, int, str]]  # start, end and category, in preorder

    def tree(self, words: Sequence[str]) -> FlatTree:
        """The whole tree over these words."""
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


def side_by_side(parts: Iterable[Bracketing]) -> Bracketing:
    """The trees of consecutive pieces of a sentence, under one root."""
    whole = Bracketing([], [])
    for tags, brackets in parts:
        shift = len(whole.tags)
        whole.brackets.extend((start + shift, end + shift, name) for start, end, name in brackets)
        whole.tags.extend(tags)
    return whole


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
