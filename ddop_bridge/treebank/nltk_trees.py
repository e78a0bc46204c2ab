"""To and from `nltk.Tree`, without recursion."""

from typing import Any

from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.limits import MAX_NODES
from ddop_bridge.treebank.trees import ROOT, FlatTree
from ddop_bridge.treebank.writing import WORD_JOINER


def to_nltk(tree: FlatTree) -> Any:
    """Convert a tree to an `nltk.Tree`. The empty tree becomes a root without children."""
    from nltk import Tree

    if not tree.labels:
        return Tree(ROOT, [])
    nodes = [
        Tree(label, [] if word is None else [word])
        for label, word in zip(tree.labels, tree.words, strict=True)
    ]
    for parent, end in enumerate(tree.ends):
        child = parent + 1
        while child < end:
            nodes[parent].append(nodes[child])
            child = tree.ends[child]
    return nodes[0]


def from_nltk(tree: Any) -> FlatTree:
    """Convert an `nltk.Tree` to our form, or say why it is no proper tree.

    Several words under one tag become one word. A root without children is the empty tree.
    """
    flat = FlatTree([], [], [])
    pending: list[tuple[Any, int | None]] = [(tree, None)]
    while pending:
        node, finished = pending.pop()
        if finished is not None:
            flat.ends[finished] = len(flat.ends)
            continue
        if not (isinstance(node, list) and hasattr(node, "label")):
            raise DdopError(f"expected an nltk.Tree or a word, not {node!r:.60}")
        if len(flat.ends) == MAX_NODES + len(tree):  # a flat parse of any length can be scored
            raise DdopError(f"the tree has more nodes than the limit of {MAX_NODES:,}")
        words = [child for child in node if isinstance(child, str)]
        if words and len(words) < len(node):
            raise DdopError(f"the word {words[0]!r} stands beside a phrase, with no tag of its own")
        pending.append((None, len(flat.ends)))
        if not words:
            pending += [(child, None) for child in reversed(node)]
        flat.labels.append(str(node.label()))
        flat.words.append(WORD_JOINER.join(words) or None)
        flat.ends.append(0)
    return flat if len(tree) else FlatTree([], [], [])
