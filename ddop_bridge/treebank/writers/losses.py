"""Counting what a format cannot hold, and saying so."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable

from ddop_bridge.support.text import printable
from ddop_bridge.treebank.dependencies import unrecoverable_heads
from ddop_bridge.treebank.full import AS_TYPED, FullTree, Node

logger = logging.getLogger(__name__)

LEMMAS = "lemmas"
MORPHOLOGY = "morphological tags"
FINE_TAGS = "fine tags"
COINDICES = "indices on labels"
SECONDARY = "secondary edges and co-indexed nodes"
WORDLESS = "phrases without words"
HEADS = "marks of heads"
IDS = "sentence ids"
COMMENTS = "comments"
IRREGULAR = "brackets that are neither a phrase nor a tagged word, in this many trees"
RESPELLED = "words or labels as spelled, so they were altered"

_OTHER = "other annotation: "
_NAMES_SHOWN = 30


def count_unheld(tree: FullTree, losses: Counter[str], held: Collection[str]) -> None:
    """Count the kinds of annotation that the tree has, and that are not among those `held`."""
    nodes = list(tree.nodes())
    found = {
        LEMMAS: sum(node.lemma is not None for node in nodes),
        MORPHOLOGY: sum(node.morphology is not None for node in nodes),
        FINE_TAGS: sum(node.fine_tag is not None for node in nodes),
        COINDICES: sum(bool(node.coindex) for node in nodes),
        SECONDARY: sum(len(node.secondary) for node in (*nodes, *tree.wordless)),
        WORDLESS: len(tree.wordless),
        HEADS: unrecoverable_heads(tree) if tree.source and HEADS not in held else 0,
        IDS: int(bool(tree.id and tree.source)),
        COMMENTS: len(tree.comments),
        IRREGULAR: int(AS_TYPED in tree.layout),
    }
    losses.update({kind: count for kind, count in found.items() if count and kind not in held})


def count_extra(
    holders: Iterable[Node | FullTree], losses: Counter[str], held: Collection[str] = ()
) -> None:
    """Count each entry of their `extra` whose name is not among those `held`."""
    for holder in holders:
        for name in holder.extra:
            if name not in held:
                count_other(name, losses)


def count_other(name: str, losses: Counter[str]) -> None:
    """Count one value of an attribute or column that has no place."""
    losses[_OTHER + name[:40]] += 1


def log_losses(losses: Counter[str], output_format: str) -> None:
    """Warn of each kind of loss, with its count."""
    others = []
    for kind, count in losses.items():
        if kind.startswith(_OTHER):
            others.append(f"{printable(kind.removeprefix(_OTHER))} ({count})")
        elif count:
            logger.warning("%s cannot hold %s: %d", output_format, kind, count)
    if others:
        names = ", ".join(others[:_NAMES_SHOWN]) + (", ..." if len(others) > _NAMES_SHOWN else "")
        logger.warning("%s cannot hold %s%s", output_format, _OTHER, names)
