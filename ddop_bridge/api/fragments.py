"""Recurring fragments from Python."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ddop_bridge.api.prepare import TreesOrPaths, as_treebank
from ddop_bridge.fragments.productions import index_productions
from ddop_bridge.fragments.recurring import recurring_fragments
from ddop_bridge.fragments.text import FragmentWriter
from ddop_bridge.treebank.sources import ReadOptions
from ddop_bridge.treebank.trees import Treebank

_NODE = re.compile(r"\(([^ ]*) ([^ ()]*) ?(\)*)")


def find_fragments(
    trees_or_paths: TreesOrPaths,
    *,
    jobs: int | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> list[tuple[Any, int]]:
    """What `ddop fragments` prints, as pairs of an `nltk.Tree` and its count.

    A substitution site is a node without children.
    """
    treebank = as_treebank(trees_or_paths, ReadOptions(input_format, encoding, skip_bad))
    lines = b"".join(fragment_lines(treebank, jobs)).decode().split("\n")[:-1]
    pairs = (line.rsplit("\t", 1) for line in lines)
    return [(_as_nltk(text), int(count)) for text, count in pairs]


def fragment_lines(treebank: Treebank, jobs: int | None) -> Iterator[bytes]:
    """Blocks of lines, the commonest fragments first."""
    productions, trees = index_productions(treebank)
    found = recurring_fragments(productions, trees, jobs)
    writer = FragmentWriter(productions, treebank.labels, treebank.words)
    return writer.blocks(found, np.argsort(-found.frequency, kind="stable"))


def _as_nltk(text: str) -> Any:
    """NLTK's own reader would split a word at a no-break space."""
    from nltk import Tree

    open_nodes: list[Any] = [[]]
    for label, word, closing in _NODE.findall(text):
        node = Tree(label, [word] if word else [])
        open_nodes[-1].append(node)
        open_nodes.append(node)
        del open_nodes[len(open_nodes) - len(closing) :]
    return open_nodes[0][0]
