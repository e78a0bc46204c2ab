"""TIGER-XML: a list of terminals, and nonterminals with an edge to each child."""

from collections.abc import Iterator

from ddop_bridge.treebank.batches import BadTree, Batch, Document, converted
from ddop_bridge.treebank.crossing import Node, resolve, with_function
from ddop_bridge.treebank.formats.export import HEAD_EDGES, with_morphology
from ddop_bridge.treebank.formats.xml_elements import Element, opens, sentence_elements
from ddop_bridge.treebank.trees import ROOT, FlatTree


def recognises(head: str) -> bool:
    # A long header may fill all of `head`.
    return opens(head, "terminals") or (opens(head, "corpus") and opens(head, "feature"))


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
            nodes[name] = Node(_attribute(element, "cat"))
            continue
        tag = _attribute(element, "pos", "pt", "tag")
        if document.fine_tags:
            tag = with_morphology(tag, element.attributes.get("morph", ""))
        nodes[name] = Node(tag, _attribute(element, "word", "form"))
    ordered = list(nodes.values())
    for element, phrase in zip(phrases, ordered[len(terminals) :], strict=True):
        if element.attributes["cat"] == "VROOT":
            continue
        for edge in element.descendants("edge"):
            name = _attribute(edge, "idref")
            if name not in nodes:
                raise BadTree(
                    edge.line, f"the edge leads to {name!r}, which is not in the sentence"
                )
            child, function = nodes[name], edge.attributes.get("label")
            if child.parent:
                raise BadTree(edge.line, f"the node {name!r} has two parents")
            child.parent, child.is_head = phrase, function in HEAD_EDGES
            if child.word is None:
                child.label = with_function(child.label, function)
    return resolve(ordered[: len(terminals)], ROOT, sentence.line, document.changes), sentence.line


def _attribute(element: Element, *names: str) -> str:
    for name in names:
        if value := element.attributes.get(name, "").strip(" "):
            return value
    raise BadTree(element.line, f"<{element.name}> has no {names[0]}")
