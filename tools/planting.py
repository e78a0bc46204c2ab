"""Putting seeded annotation errors into `nltk.Tree`s."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any


def is_phrase(node: Any) -> bool:
    return not isinstance(node[0], str)


class Planter:
    """Each method changes a tree in place, and says whether it found a place for its error."""

    def __init__(self, trees: Sequence[Any], seed: int) -> None:
        self._random = random.Random(seed)
        nodes = [node for tree in trees for node in list(tree.subtrees())[1:]]
        self._phrases = Counter(node.label() for node in nodes if is_phrase(node))
        self._tags = Counter(node.label() for node in nodes if not is_phrase(node))
        self._tags_of: dict[str, Counter[str]] = defaultdict(Counter)
        for word, tag in (pair for tree in trees for pair in tree.pos()):
            self._tags_of[word][tag] += 1

    def label(self, tree: Any) -> bool:
        """Give any phrase another label, drawn by how common the labels are."""
        return self._relabel(list(tree.subtrees(is_phrase))[1:], self._phrases)

    def tag(self, tree: Any) -> bool:
        """The same for a word's tag. Half the time it is one that this word has elsewhere."""
        words = [node for node in tree.subtrees() if not is_phrase(node)]
        ambiguous = [node for node in words if len(self._tags_of[node[0]]) > 1]
        if ambiguous and self._random.random() < 0.5:
            node = self._random.choice(ambiguous)
            return self._relabel([node], self._tags_of[node[0]])
        return self._relabel(words, self._tags)

    def attachment(self, tree: Any) -> bool:
        """Move a phrase down to the end of its left sister, or up from the end of its parent."""
        moves = []
        for parent in list(tree.subtrees(is_phrase))[1:]:
            for place, child in enumerate(parent):
                if is_phrase(child) and place + 1 < len(parent) and is_phrase(parent[place + 1]):
                    moves.append((parent, place, False))
                if is_phrase(child) and len(child) > 1 and is_phrase(child[-1]):
                    moves.append((parent, place, True))
        if not moves:
            return False
        parent, place, is_raised = self._random.choice(moves)
        child = parent[place]
        if is_raised:
            parent.insert(place + 1, child.pop())
        else:
            child.append(parent.pop(place + 1))
        for node in (child, parent):  # nobody would leave an NP that holds only an NP
            if len(node) == 1 and is_phrase(node[0]) and node[0].label() == node.label():
                node[:] = node[0]
        return True

    def plant(self, trees: list[Any], counts: dict[str, int]) -> dict[int, str]:
        """Replace some trees by copies with one error. Gives each one's kind by its index."""
        waiting, planted = self._random.sample(range(len(trees)), len(trees)), {}
        for kind in Counter(counts).elements():
            change: Callable[[Any], bool] = getattr(self, kind)
            while not change(copy := trees[index := waiting.pop()].copy(deep=True)):
                pass
            trees[index], planted[index] = copy, kind
        return planted

    def _relabel(self, nodes: list[Any], counts: Counter[str]) -> bool:
        if not nodes:
            return False
        node = self._random.choice(nodes)
        others = {label: count for label, count in counts.items() if label != node.label()}
        node.set_label(self._random.choices(list(others), list(others.values()))[0])
        return True
