"""PerTreeBank (Ghayoomi 2012): XML in which each element is named after its category."""

from collections.abc import Iterator

from ddop_bridge.treebank.batches import BadTree, Document, Fault, converted
from ddop_bridge.treebank.building import keep_wordless
from ddop_bridge.treebank.formats.xml_elements import Element, opens, sentence_elements
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.trees import ROOT

_BOOKKEEPING = ("Discourse", "Index")


def recognises(head: str) -> bool:
    return opens(head, "PTB") or (opens(head, "S") and opens(head, "w") and " lc=" in head)


def read(document: Document) -> Iterator[FullTree | Fault]:
    return converted(sentence_elements(document, "S"), _tree, document)


def _tree(sentence: Element, document: Document) -> FullTree:
    root = Node(ROOT)
    nodes: list[Node] = []
    last_word: Node | None = None
    pending = [(sentence, root)]
    while pending:
        element, parent = pending.pop()
        node = Node(element.name, parent=parent, extra=element.attributes)
        nodes.append(node)
        children = [child for child in element.children if child.name not in _BOOKKEEPING]
        document.unkept["Discourse and Index elements"] += len(element.children) - len(children)
        words = [child for child in children if child.name == "w"]
        phrases = [child for child in children if child.name != "w"]
        pending += [(child, node) for child in reversed(phrases)]
        text = " ".join(_text(holder) for holder in words or [element]).strip(" ")
        if not text:
            continue
        if any(phrase.text or phrase.descendants("w") for phrase in phrases):
            cause = f"the word {text[:40]!r} stands beside a phrase, with no tag of its own"
            raise BadTree(element.line, cause)
        if document.join_clitics and element.name == "CLITIC" and last_word:
            last_word.word = f"{last_word.word}{text}"
            continue
        node.word, last_word = text, None if element.name == "PUNC" else node
        if words:
            node.extra |= words[0].attributes
            node.lemma = node.extra.pop("lemma", None)
            node.fine_tag = node.extra.pop("lc", "").strip() or None
        if document.fine_tags and element.name != "PUNC":
            node.label = node.fine_tag or node.label
    # From the back, so that a phrase whose children all prove empty is dropped too.
    for node in reversed(nodes):
        node.children.reverse()
        if node.parent and (node.word or node.children):
            node.parent.children.append(node)
    tree = FullTree(root, [node for node in nodes if node.word], line=sentence.line)
    tree.arrange()
    keep_wordless(tree, nodes)
    return tree


def _text(element: Element) -> str:
    if element.name == "w" and element.children:
        raise BadTree(element.line, "<w> holds other elements, where only a word belongs")
    return element.text.strip()
