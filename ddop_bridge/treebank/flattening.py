"""From a tree as read to the Penn-style tree that cleaning and training take."""

import re

from ddop_bridge.treebank.batches import Document
from ddop_bridge.treebank.building import is_punctuation_word, is_virtual_root
from ddop_bridge.treebank.crossing import flatten, resolve
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.trees import ROOT, FlatTree

# Converters from the Penn Treebank leave its function tags and indices on the category.
_AFTER_CATEGORY = re.compile(
    r"([=;|]|-(\d+|ADV|BNF|CLF|CLR|DIR|DTV|EXT|HLN|LGS|LOC|MNR|NOM|PRD|PRP|PUT|SBJ|TMP|TPC|TTL"
    r"|VOC)\b).*"
)


def flattened(tree: FullTree, document: Document) -> FlatTree:
    """The tree without crossings, and with functions as function tags. It uses `tree` up."""
    settle(tree, document)
    resolve(tree, document.changes)
    flat = flatten(tree.root)
    # Without cycles the nodes are freed at once. Collecting them took a third of the reading.
    for phrase in tree.phrases():
        phrase.children.clear()
    return flat


def settle(tree: FullTree, document: Document) -> None:
    """Decide which nodes only act as a root, and which categories have a hyphen of their own."""
    for node in tree.phrases():
        if node.function is not None and "-" in node.label[1:]:
            _note_category(node, document)
    root = tree.root
    root.label, root.function = ROOT, None
    if tree.has_root:
        return
    if any(map(is_virtual_root, tops := root.children)):
        root.children = [
            node for top in tops for node in (top.children if is_virtual_root(top) else [top])
        ]
        tree.arrange()
    elif len(tops) == 1 and _only_gathers(tops[0]):
        tree.gatherer = tops[0]


def _note_category(phrase: Node, document: Document) -> None:
    """Where functions have a place of their own, a hyphen belongs to the category."""
    category = _AFTER_CATEGORY.sub("", phrase.label).removesuffix(f"-{phrase.function}")
    if "-" in category[1:]:
        document.categories.add(category)


def _only_gathers(top: Node) -> bool:
    """Whether the top phrase acts as a virtual root, whatever it is called.

    It then gives its children no functions, and its only words are punctuation.
    """
    return bool(top.children) and not any(
        child.has_function()
        or (child.is_head and top.has_function())
        or (child.word is not None and not is_punctuation_word(child.word))
        for child in top.children
    )
