"""Alpino XML, also of Lassy and CGN: nested nodes, whose words carry their positions."""

import json
from collections.abc import Iterator

from ddop_bridge.treebank.batches import BadTree, Document, Fault, converted
from ddop_bridge.treebank.building import (
    HEAD_RELATIONS,
    build_tree,
    is_punctuation_tag,
    is_virtual_root,
    keep_wordless,
    stated,
)
from ddop_bridge.treebank.formats.xml_elements import Element, opens, sentence_elements
from ddop_bridge.treebank.full import FullTree, Node, Secondary

# Keys of `extra`.
OLDER_TAG = "alpino_pos"  # the attribute `pos` of a word that also has `pt`
TEXT = "text"  # of <sentence>, where it is more than the words
ELEMENTS = "alpino_elements"  # those beside the tree, such as <metadata>, as JSON

_LAYOUT = ("id", "begin", "end", "index")


def recognises(head: str) -> bool:
    return opens(head, "alpino_ds")


def read(document: Document) -> Iterator[FullTree | Fault]:
    sentences = sentence_elements(document, "alpino_ds", with_text=not document.is_flattened)
    return converted(sentences, _tree, document)


def _tree(sentence: Element, document: Document) -> FullTree:
    words: dict[int, Node] = {}
    nodes: list[Node] = []
    pending: list[tuple[Element, Node | None]] = [(e, None) for e in reversed(sentence.children)]
    while pending:
        element, parent = pending.pop()
        if element.name != "node":
            document.unkept["elements inside a tree that are no nodes"] += parent is not None
            continue
        attributes = element.attributes
        begin = attributes.get("begin", "")
        node = _node(attributes, parent, document)
        if not document.is_flattened:
            _annotate_node(node, attributes, len(nodes))
            nodes.append(node)
        if node.word is None:
            pending += [(child, node) for child in reversed(element.children)]
            continue
        if not (begin.isdecimal() and len(begin) < 10) or int(begin) in words:
            raise BadTree(element.line, f"the word {node.word[:40]!r} needs a `begin` of its own")
        words[int(begin)] = node
    ordered = [words[position] for position in sorted(words)]
    tree = build_tree(ordered, sentence.line, may_have_root=True)
    if document.is_flattened:
        return tree
    is_bare = len(nodes) == 1 and is_virtual_root(nodes[0])
    keep_wordless(tree, [] if is_bare else _without_pointers(nodes))
    _annotate(tree, sentence)
    return tree


def _node(attributes: dict[str, str], parent: Node | None, document: Document) -> Node:
    relation, word = attributes.get("rel", ""), attributes.get("word")
    if word is None:
        label = attributes.get("cat", "")
    else:
        label = attributes.get("pt") or attributes.get("pos", "")
        if document.fine_tags and not is_punctuation_tag(label):
            label = stated(attributes.get("xpos")) or attributes.get("postag") or label
    return Node(label, word, relation in HEAD_RELATIONS, parent, [], relation)


def _annotate_node(node: Node, attributes: dict[str, str], order: int) -> None:
    """What is left of `attributes` becomes the node's `extra`."""
    node.layout = {name: attributes.pop(name) for name in _LAYOUT if name in attributes}
    node.coindex, node.extra = attributes.pop("coindex", ""), attributes
    node.lemma, node.morphology = attributes.pop("lemma", None), attributes.pop("postag", None)
    node.fine_tag = stated(attributes.pop("xpos", None))
    if node.word is not None:
        node.layout["tag"] = "pt" if attributes.get("pt") else "pos"
    node.layout["order"] = str(order)
    for name in ("rel", "word", node.layout.get("tag", "cat")):
        attributes.pop(name, None)
    if node.word is not None and "pos" in attributes:
        attributes[OLDER_TAG] = attributes.pop("pos")


def _without_pointers(nodes: list[Node]) -> list[Node]:
    """Turn each node that only points to another by its index into a secondary edge."""
    indexed = [node for node in nodes if "index" in node.layout]
    targets = {node.layout["index"]: node for node in indexed if node.word or node.label}
    parents = {node.parent for node in nodes} if indexed else set()
    pointers = set()
    for node in indexed:
        target = targets.get(node.layout["index"])
        says_more = node.word is not None or node.label or node.extra or node in parents
        if target and node.parent and not says_more:
            target.secondary += (Secondary(node.function, node.parent, node.layout),)
            pointers.add(node)
    return [node for node in nodes if node not in pointers]


def _annotate(tree: FullTree, sentence: Element) -> None:
    """Add what stands beside the nodes."""
    tree.extra = sentence.attributes
    tree.layout = {name: tree.extra.pop(name) for name in ("version", "id") if name in tree.extra}
    tree.id = tree.layout.get("id", "")
    others: list[object] = []
    for element in sentence.children:
        if element.name == "sentence" and set(element.attributes) <= {"sentid", "text"}:
            text = element.attributes.pop("text", element.text)
            tree.layout.update(element.attributes)
            tree.id = element.attributes.get("sentid", tree.id)
            if text != " ".join(word.word or "" for word in tree.words):
                tree.extra[TEXT] = text
        elif element.name == "comments":
            comments = element.descendants("comment")
            tree.comments += [one.attributes.get("text", one.text) for one in comments]
        elif element.name != "node":
            others += _outline(element)
    if others:
        tree.extra[ELEMENTS] = json.dumps(others, ensure_ascii=False)


def _outline(top: Element) -> Iterator[tuple[int, str, dict[str, str], str]]:
    """An element and those inside it, in order: depth, name, attributes and text."""
    pending = [(0, top)]
    while pending:
        depth, element = pending.pop()
        yield depth, element.name, element.attributes, element.text
        pending += [(depth + 1, child) for child in reversed(element.children)]
