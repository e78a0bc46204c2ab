"""The columns of CoNLL-2011 and 2012, as OntoNotes comes: a row per word, with a bit of its tree.

The first six are document, part, word number, word, tag, and the brackets around the word,
for which a star stands: `(TOP(S(NP*)`.
"""

import re
from collections.abc import Iterator

from ddop_bridge.treebank.batches import (
    OUTSIDE,
    TEXT_SKIPPED,
    BadTree,
    Document,
    Fault,
    Rows,
    converted,
)
from ddop_bridge.treebank.building import build_tree, with_root_noted
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.limits import MAX_NODES

_FIRST_ROW = re.compile(
    r"^[ \t]*\S+[ \t]+\S+[ \t]+[01]([ \t]+\S+){2}[ \t]+(\([^\s()*]+)+\*\)*([ \t]|$)", re.MULTILINE
)
_NUMBERED = re.compile(r"\S+[ \t]+\S+[ \t]+(\d{1,9})[ \t]")
_BRACKETS = re.compile(r"((?:\([^\s()*]*)*)\*(\)*)")
# Between tabs, a word may hold spaces.
_SEPARATORS = re.compile(r"[ \t]+"), re.compile(r" *\t[ \t]*")
_WITHHELD = "[WORD]"


def recognises(head: str) -> bool:
    return "*)" in head and bool(_FIRST_ROW.search(head))


def read(document: Document) -> Iterator[FullTree | Fault]:
    return converted(_sentences(document), _tree, document)


def _sentences(document: Document) -> Iterator[Rows]:
    """A sentence lasts until its numbering starts again, so blank lines do not matter."""
    rows: Rows = []
    last = -1
    for number, line in enumerate(document.lines, 1):
        line = line.strip(" \t")
        if not line or line.startswith("#"):
            document.unkept[OUTSIDE] += bool(line)
            continue
        if numbered := _NUMBERED.match(line):
            if rows and int(numbered[1]) <= min(last, 1):
                yield rows
                rows = []
            last = int(numbered[1])
        elif "*" not in line and (not rows or _is_closed(rows)):
            document.changes[TEXT_SKIPPED] += 1
            continue
        rows.append((number, line))
    if rows:
        yield rows


def _is_closed(rows: Rows) -> bool:
    """Whether the last row could end a tree."""
    return "*)" in rows[-1][1]


def _tree(rows: Rows, document: Document) -> FullTree:
    words: list[Node] = []
    phrase: Node | None = None
    expected = size = 0
    for line, text in rows:
        number, word, tag, opened, closed, extra = _fields(text, line)
        if number != expected and (words or number != 1):
            raise BadTree(line, f"expected word {expected}, not {number}")
        if word == _WITHHELD:
            cause = f"this is a skeleton with {_WITHHELD} for each word; fill it in from OntoNotes"
            raise BadTree(line, cause)
        if (size := size + opened.count("(")) > MAX_NODES:
            raise BadTree(line, f"the tree has more nodes than the limit of {MAX_NODES:,}")
        if phrase is None and (words or not opened):
            raise BadTree(line, f"the word {word[:40]!r} stands outside the tree's brackets")
        for label in opened.split("(")[1:]:
            phrase = Node(label, parent=phrase)
        words.append(Node(tag, word, parent=phrase, extra=extra))
        for _ in closed:
            if phrase is None:
                raise BadTree(line, "a closing bracket has no opening bracket")
            phrase = phrase.parent
        expected = number + 1
    if phrase:
        raise BadTree(rows[0][0], "the tree that starts here lacks a closing bracket")
    return with_root_noted(build_tree(words, rows[0][0], may_have_root=True))


def _fields(text: str, line: int) -> tuple[int, str, str, str, str, dict[str, str]]:
    """The word's number, the word, its tag, and the brackets that open and close, and the rest."""
    for separator in _SEPARATORS:
        fields = separator.split(text, 6)
        brackets = len(fields) > 5 and _BRACKETS.fullmatch(fields[5])
        if brackets and fields[2].isdecimal() and len(fields[2]) < 10:
            extra = {"document": fields[0], "part": fields[1]}
            if len(fields) > 6:
                extra["columns"] = fields[6]
            return int(fields[2]), fields[3], fields[4], brackets[1], brackets[2], extra
    raise BadTree(line, "expected document, part, number, word, tag and brackets such as (NP*")
