"""The Negra export format, versions 3 and 4: a row per node, which names its parent."""

import re
from collections.abc import Iterator

from ddop_bridge.treebank.batches import BadTree, Batch, Document, Fault, Rows, converted
from ddop_bridge.treebank.crossing import Node, resolve, with_function
from ddop_bridge.treebank.trees import ROOT, FlatTree

HEAD_EDGES = ("HD", "hd")

_START = re.compile(r"^[ \t]*#(BOS|FORMAT|BOT)[ \t]+\w", re.MULTILINE)
_COMMENT = re.compile(r"[ \t]%%.*")
_PHRASE = re.compile(r"#\d{3,}")


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def read(document: Document) -> Iterator[Batch]:
    return converted(_sentences(document), _tree, document)


def with_morphology(tag: str, morphology: str) -> str:
    return f"{tag}.{morphology}" if morphology.strip("-") else tag


def _sentences(document: Document) -> Iterator[Rows | Fault]:
    """The rows from each #BOS, which is the first of them, up to its #EOS."""
    unclosed = "the sentence that starts here has no #EOS"
    rows: Rows = []
    for number, line in enumerate(document.lines, 1):
        line = line.strip(" \t")
        if line.startswith("#BOS"):
            if rows:
                yield Fault(rows[0][0], unclosed)
            rows = [(number, line)]
        elif line.startswith("#EOS"):
            yield rows or Fault(number, "this #EOS has no #BOS")
            rows = []
        elif rows and line and not line.startswith("%%"):
            rows.append((number, line))
    if rows:
        yield Fault(rows[0][0], unclosed)


def _tree(rows: Rows, document: Document) -> tuple[FlatTree, int]:
    words = []
    phrases: dict[str, Node | None] = {"0": None}
    links = []
    for line, text in rows[1:]:
        word, tag, morphology, function, parent = _fields(text, line)
        node = Node(tag, is_head=function in HEAD_EDGES)
        if not _PHRASE.fullmatch(word) or int(word[1:10]) < 500:
            node.word = word
            node.label = with_morphology(tag, morphology) if document.fine_tags else tag
            words.append(node)
        elif word[1:] in phrases:
            raise BadTree(line, f"the number {word} is used twice")
        else:
            node.label = with_function(tag, function)
            phrases[word[1:]] = None if tag == "VROOT" else node
        links.append((node, parent, line))
    for node, parent, line in links:
        if parent not in phrases:
            raise BadTree(line, f"the parent #{parent} is not in the sentence")
        node.parent = phrases[parent]
    return resolve(words, ROOT, rows[0][0], document.changes), rows[0][0]


def _fields(text: str, line: int) -> list[str]:
    """Word, tag, morphology, edge label and parent."""
    text = _COMMENT.sub("", text).strip(" \t")
    for separator in (r" *\t[ \t]*", r"[ \t]+"):  # between tabs, a word may hold spaces
        fields = re.split(separator, text)
        # Secondary edges come in pairs, so an even number means version 4, with a lemma.
        if len(fields) % 2 == 0:
            del fields[1]
        if len(fields) >= 5 and fields[4].isdecimal():
            return fields[:5]
    raise BadTree(line, "expected word, lemma (optional), tag, morphology, edge and parent number")
