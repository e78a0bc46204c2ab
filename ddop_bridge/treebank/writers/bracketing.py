"""What the two bracketed formats share."""

from collections import Counter
from collections.abc import Callable

from ddop_bridge.treebank.building import VIRTUAL_ROOT
from ddop_bridge.treebank.full import NO_ROOT, ROOT_LABEL, FullTree, Node
from ddop_bridge.treebank.penn_labels import BRACKET_FORMATS, label_parts
from ddop_bridge.treebank.trees import ROOT

AMBIGUOUS = "labels apart from their functions, as they have a hyphen or the like"


def penn_label(node: Node, label: str) -> str:
    """`label` with the node's function and coindex, as in NP-SBJ-1."""
    return f"{label}-{node.function}{node.coindex}" if node.has_function() else label + node.coindex


def count_ambiguous(tree: FullTree, losses: Counter[str]) -> None:
    """Count the labels that a reader would take apart in another place."""
    if tree.source in ("", *BRACKET_FORMATS):
        return
    splits_tags = any(word.has_function() for word in tree.words)
    for node in tree.nodes():
        if node is not tree.root and (node.word is None or splits_tags):
            parts = (node.label, node.function if node.has_function() else None, node.coindex)
            if label_parts(penn_label(node, node.label)) != parts:
                losses[AMBIGUOUS] += 1


def bracketed(tree: FullTree, root_label: str | None, spell: Callable[[Node], str]) -> str:
    """The tree on one line. `spell` gives what follows a node's opening bracket."""
    parts = [] if root_label is None else [f"({root_label}"]
    pending: list[Node | None] = [None] * len(parts) + tree.root.children[::-1]
    while pending:
        if (node := pending.pop()) is None:
            # A backslash right before the bracket would escape it.
            parts.append(" )" if parts[-1].endswith("\\") else ")")
        else:
            parts.append(f" ({spell(node)}")
            pending += [None, *node.children[::-1]]
    return "".join(parts).lstrip(" ")


def root_label_of(tree: FullTree) -> str | None:
    """As the source had it, if that was bracketed. None if it had no root."""
    label = tree.extra.get(ROOT_LABEL, ROOT)
    if label == NO_ROOT and len(tree.root.children) == 1:
        return None
    return label if VIRTUAL_ROOT.fullmatch(label) else ROOT
