"""Alpino XML: all sentences in one file, inside an <alpino> element."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count

from ddop_bridge.treebank.formats.alpino import ELEMENTS, OLDER_TAG, TEXT
from ddop_bridge.treebank.full import FullTree, Node, Secondary
from ddop_bridge.treebank.writers import losses as lost
from ddop_bridge.treebank.writers.markup import (
    DECLARATION,
    NAME,
    attributes,
    free_attributes,
    text_element,
)
from ddop_bridge.treebank.writers.spelling import label_of, word_of

SUFFIX = ".xml"
HEADER = DECLARATION + "<alpino>\n"
FOOTER = "</alpino>\n"

_HELD = (
    *(lost.LEMMAS, lost.MORPHOLOGY, lost.FINE_TAGS, lost.COINDICES),
    *(lost.SECONDARY, lost.WORDLESS, lost.IDS, lost.COMMENTS),
)
_PLACE = ("begin", "end", "id", "index")
_OF_ANY_NODE = (*_PLACE, "rel", "word", "lemma", "postag", "xpos", "coindex")
_DEEPEST_INDENT = 40

Pointer = tuple[Node, Secondary]  # a node that holds only the index of another


def write(tree: FullTree, losses: Counter[str]) -> str:
    """One <alpino_ds> element."""
    lost.count_unheld(tree, losses, _HELD)
    extra = dict(tree.extra)
    text = extra.pop(TEXT, " ".join(word_of(word, tree) for word in tree.words))
    others = _other_elements(extra.pop(ELEMENTS, "[]"), losses)
    layout = tree.layout if tree.source == "alpino" else {"version": "1.3", "sentid": tree.id}
    values = {"version": layout.get("version"), "id": layout.get("id")}
    values |= free_attributes(extra, tuple(values), losses)
    lines = [f"<alpino_ds{attributes(values)}>", *_Nodes(tree, losses).lines()]
    lines.append("  " + text_element("sentence", text, {"sentid": layout.get("sentid") or None}))
    if tree.comments:
        comments = (f"    {text_element('comment', comment, {})}" for comment in tree.comments)
        lines += "  <comments>", *comments, "  </comments>"
    return "\n".join([*lines, *others, "</alpino_ds>\n"])


class _Nodes:
    """The <node> elements of one tree. Those of an Alpino source keep their numbers and order."""

    def __init__(self, tree: FullTree, losses: Counter[str]) -> None:
        self.tree, self.losses = tree, losses
        self.is_as_read = tree.source == "alpino" and "order" in tree.root.layout
        self.ids = map(str, count())
        self.beside: dict[Node, list[Node | Pointer]] = defaultdict(list)  # beside its children
        for node in tree.wordless:
            self.beside[node.parent or tree.root].append(node)
        targets = [node for node in (*tree.nodes(), *tree.wordless) if node.secondary]
        self.indices = {node: str(index) for index, node in enumerate(targets, 1)}
        for node in targets:
            for edge in node.secondary:
                self.beside[edge.parent].append((node, edge))

    def lines(self) -> Iterator[str]:
        pending: list[tuple[int, Node | Pointer | None]] = [(1, self.tree.root)]
        while pending:
            depth, item = pending.pop()
            indent = "  " * min(depth, _DEEPEST_INDENT)
            if item is None:
                yield f"{indent}</node>"
            elif isinstance(item, tuple):
                node, edge = item
                values = self._place(node, edge.layout) | {"rel": edge.function or "--"}
                yield f"{indent}<node{attributes(values)}/>"
            else:
                inside = [*item.children, *self.beside.get(item, ())]
                if self.is_as_read:
                    inside.sort(key=_order)
                yield f"{indent}<node{attributes(self._values(item))}{'>' if inside else '/>'}"
                if inside:
                    pending += [(depth, None), *((depth + 1, one) for one in reversed(inside))]

    def _place(self, node: Node, layout: dict[str, str]) -> dict[str, str | None]:
        if self.is_as_read:
            return {name: layout.get(name) for name in _PLACE}
        place = (str(node.start), str(node.stop), next(self.ids), self.indices.get(node))
        return dict(zip(_PLACE, place, strict=True))

    def _values(self, node: Node) -> dict[str, str | None]:
        tree, extra = self.tree, dict(node.extra)
        values = self._place(node, node.layout)
        values["rel"] = node.function or (None if self.is_as_read else "--")
        label = label_of(node, tree)
        if node is tree.root and not self.is_as_read:
            values["rel"] = label = "top"
        if node.word is None:
            values["cat"] = label or None
        else:
            older = extra.pop(OLDER_TAG, None)
            has_pt = older is not None or (self.is_as_read and node.layout["tag"] == "pt")
            values |= {"pt": label, "pos": older} if has_pt else {"pt": None, "pos": label}
            values["word"] = word_of(node, tree)
        values |= {"lemma": node.lemma, "postag": node.morphology, "xpos": node.fine_tag}
        values["coindex"] = node.coindex or None
        values |= free_attributes(extra, (*_OF_ANY_NODE, *values), self.losses)
        return dict(sorted(values.items()))


def _order(item: Node | Pointer) -> int:
    return int((item[1] if isinstance(item, tuple) else item).layout.get("order", 0))


def _other_elements(outline: str, losses: Counter[str]) -> list[str]:
    """The elements that stood beside the tree. Their outline may have been through other hands."""
    lines: list[str] = []
    open_names: list[str] = []
    try:
        for depth, name, values, text in [*json.loads(outline), (0, None, {}, "")]:
            while len(open_names) > max(depth, 0):
                lines[-1] += f"</{open_names.pop()}>"
            if name is not None:
                if not NAME.fullmatch(name) or name == "node":
                    raise ValueError(name)
                element = text_element(name, text, free_attributes(values, (), losses))
                lines.append("  " * (len(open_names) + 1) + element.removesuffix(f"</{name}>"))
                open_names.append(name)
    except (ValueError, TypeError, AttributeError, RecursionError):
        lost.count_other(ELEMENTS, losses)
        return []
    return lines
