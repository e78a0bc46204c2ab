"""Alpino XML, also of Lassy and CGN: nested nodes, whose words carry their positions."""

from collections.abc import Iterator

from ddop_bridge.treebank.batches import BadTree, Batch, Document, converted
from ddop_bridge.treebank.building import build_tree, is_punctuation_tag
from ddop_bridge.treebank.formats.xml_elements import Element, opens, sentence_elements
from ddop_bridge.treebank.full import Node
from ddop_bridge.treebank.trees import FlatTree

_HEAD_RELATIONS = ("hd", "cmp", "crd", "rhd", "whd", "nucl")


def recognises(head: str) -> bool:
    return opens(head, "alpino_ds")


def read(document: Document) -> Iterator[Batch]:
    return converted(sentence_elements(document, "alpino_ds"), _tree, document)


def _tree(sentence: Element, document: Document) -> tuple[FlatTree, int]:
    words: dict[int, Node] = {}
    pending: list[tuple[Element, Node | None]] = [(child, None) for child in sentence.children]
    while pending:
        element, parent = pending.pop()
        if element.name != "node":
            continue
        attributes = element.attributes
        relation = attributes.get("rel", "")
        node = Node("", attributes.get("word"), relation in _HEAD_RELATIONS, parent)
        node.function = relation
        if node.word is None:
            # A node that only points to another by its index has no word below it, and so goes.
            node.label = attributes.get("cat", "")
            pending += [(child, node) for child in element.children]
            continue
        node.label = attributes.get("pt") or attributes.get("pos", "")
        if document.fine_tags and not is_punctuation_tag(node.label):
            node.label = attributes.get("postag") or node.label
        begin = attributes.get("begin", "")
        if not (begin.isdecimal() and len(begin) < 10) or int(begin) in words:
            raise BadTree(element.line, f"the word {node.word[:40]!r} needs a `begin` of its own")
        words[int(begin)] = node
    ordered = [words[position] for position in sorted(words)]
    return build_tree(ordered, sentence.line, document)
