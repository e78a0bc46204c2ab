"""The Negra export format, versions 3 and 4: a row per node, which names its parent."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ddop_bridge.treebank.batches import BadTree, Batch, Document, Fault, Rows, converted
from ddop_bridge.treebank.building import HEAD_EDGES, build_tree, with_morphology
from ddop_bridge.treebank.full import Node
from ddop_bridge.treebank.trees import FlatTree

_START = re.compile(r"^[ \t]*#(BOS|FORMAT|BOT)[ \t]+\w", re.MULTILINE)
_COMMENT = re.compile(r"[ \t]%%.*")
_PHRASE = re.compile(r"#([5-9]\d\d|[1-9]\d{3,8})")
# Words such as #BOSTON are no boundaries. Nor is #EOS itself, in a row with a tag and a parent.
_BOUNDARY = re.compile(r"#([BE]OS)(?=\d+(\s|$)|\s|$)(?!(\s+(?!%%)[^\s\d]\S*)(\s+\S+){2,3}\s+\d+$)")


class _Row(NamedTuple):
    word: str  # or a phrase's number, as in #500
    tag: str
    morphology: str
    function: str
    parent: str
    line: int


def recognises(head: str) -> bool:
    return bool(_START.search(head))


def read(document: Document) -> Iterator[Batch]:
    return converted(_sentences(document), _tree, document)


def _sentences(document: Document) -> Iterator[Rows | Fault]:
    """The rows from each #BOS, which is the first of them, up to its #EOS."""
    unclosed = "the sentence that starts here has no #EOS"
    rows: Rows = []
    for number, line in enumerate(document.lines, 1):
        line = line.strip(" \t")
        boundary = _BOUNDARY.match(line)
        if boundary and boundary[1] == "BOS":
            if rows:
                yield Fault(rows[0][0], unclosed)
            rows = [(number, line)]
        elif boundary:
            yield rows or Fault(number, "this #EOS has no #BOS")
            rows = []
        elif rows and line and not line.startswith("%%"):
            rows.append((number, line))
    if rows:
        yield Fault(rows[0][0], unclosed)


def _tree(lines: Rows, document: Document) -> tuple[FlatTree, int]:
    rows = [_fields(text, line) for line, text in lines[1:]]
    words = []
    phrases: dict[str, Node | None] = {"0": None}
    links = []
    for row, is_phrase in zip(rows, _are_phrases(rows), strict=True):
        node = Node(row.tag, is_head=row.function in HEAD_EDGES, function=row.function)
        if not is_phrase:
            node.word = row.word
            if document.fine_tags:
                node.label = with_morphology(row.tag, row.morphology, row.word)
            words.append(node)
        elif row.word[1:] in phrases:
            raise BadTree(row.line, f"the number {row.word} is used twice")
        else:
            phrases[row.word[1:]] = None if row.tag == "VROOT" else node
        links.append((node, row))
    for node, row in links:
        if row.parent not in phrases:
            raise BadTree(row.line, f"the parent #{row.parent} is not in the sentence")
        node.parent = phrases[row.parent]
    return build_tree(words, lines[0][0], document)


def _are_phrases(rows: list[_Row]) -> list[bool]:
    """Tell phrases from words such as #2024: a phrase is a parent, or stands among the parents.

    Words come first, so of two rows with one number the later is the phrase.
    """
    last = {row.word[1:]: at for at, row in enumerate(rows) if _PHRASE.fullmatch(row.word)}
    parents = {last[row.parent] for row in rows if row.parent in last}
    words = [at for at, row in enumerate(rows) if not _PHRASE.fullmatch(row.word)]
    start = min((at for at in parents if not words or at > words[-1]), default=len(rows))
    # Removing a trace can leave phrases without children before the first parent. They carry on
    # its numbering, and their labels are no tags.
    tags = {rows[at].tag for at in words}
    while 0 < start < len(rows) and rows[start - 1].tag not in tags:
        number = str(int(rows[start].word[1:]) - 1)
        if last.get(number) != start - 1:
            break
        start -= 1
    return [at in parents or at >= start for at in range(len(rows))]


def _fields(text: str, line: int) -> _Row:
    text = _COMMENT.sub("", text).strip(" \t")
    for separator in (r" *\t[ \t]*", r"[ \t]+"):  # between tabs, a word may hold spaces
        fields = re.split(separator, text)
        # Secondary edges come in pairs, so an even number means version 4, with a lemma.
        if len(fields) % 2 == 0:
            del fields[1]
        if len(fields) >= 5 and fields[4].isdecimal():
            word, tag, morphology, function, parent = fields[:5]
            return _Row(word, tag, morphology, function, parent, line)
    raise BadTree(line, "expected word, lemma (optional), tag, morphology, edge and parent number")
