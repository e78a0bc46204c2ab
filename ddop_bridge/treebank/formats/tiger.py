"""TIGER-XML: a list of terminals, and nonterminals with an edge to each child."""

from collections.abc import Iterator

from ddop_bridge.treebank.batches import BadTree, Batch, Document, converted
from ddop_bridge.treebank.building import HEAD_EDGES, build_tree, with_morphology
from ddop_bridge.treebank.formats.xml_elements import Element, opens, sentence_elements
from ddop_bridge.treebank.full import Node
from ddop_bridge.treebank.trees import FlatTree


def recognises(head: str) -> bool:
    # A corpus may have all its sentences in other files.
    is_frame = opens(head, "corpus") and (opens(head, "feature") or opens(head, "subcorpus"))
    return is_frame or opens(head, "terminals")


def read(document: Document) -> Iterator[Batch]:
    return converted(sentence_elements(document, "s"), _tree, document)


def _tree(sentence: Element, document: Document) -> tuple[FlatTree, int]:
    terminals, phrases = list(sentence.descendants("t")), list(sentence.descendants("nt"))
    nodes: dict[str, Node] = {}
    for element in terminals + phrases:
        name = _attribute(element, "id", "xml:id")
        if name in nodes:
            raise BadTree(element.line, f"the id {name!r} is used twice")
        if element.name == "nt":
            nodes[name] = Node(_attribute(element, "cat"), function="")
            continue
        tag, word = _attribute(element, "pos", "pt", "tag"), _attribute(element, "word", "form")
        if document.fine_tags:
            tag = with_morphology(tag, element.attributes.get("morph", ""), word)
        nodes[name] = Node(tag, word)
    ordered = list(nodes.values())
    for element, phrase in zip(phrases, ordered[len(terminals) :], strict=True):
        if phrase.label == "VROOT" or element.attributes.get("id", "").endswith("VROOT"):
            continue
        for edge in element.descendants("edge"):
            name = _attribute(edge, "idref")
            if name not in nodes:
                raise BadTree(
                    edge.line, f"the edge leads to {name!r}, which is not in the sentence"
                )
            child, function = nodes[name], edge.attributes.get("label", "")
            if child.parent:
                raise BadTree(edge.line, f"the node {name!r} has two parents")
            child.parent, child.is_head = phrase, function in HEAD_EDGES
            child.function = function
    return build_tree(ordered[: len(terminals)], sentence.line, document)


def _attribute(element: Element, *names: str) -> str:
    for name in names:
        if value := element.attributes.get(name, "").strip(" "):
            return value
    raise BadTree(element.line, f"<{element.name}> has no {names[0]}")
