"""Finding the trees in a bracketed file, among headers, comments and damage.

This step only counts brackets, line by line. `brackets.py` builds the nodes.
"""

import re
from collections.abc import Generator, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ddop_bridge.treebank.batches import BARE_BRACKET, OUTSIDE, TEXT_SKIPPED, Document, Fault
from ddop_bridge.treebank.limits import MAX_NODES
from ddop_bridge.treebank.writing import escape_word

COMMENT = re.compile(r"[#%;<*]|//|/~?\*|\([cC]\)\s")
_BLOCK_COMMENTS = {"/*": "*/", "/~*": "*~/", "<!--": "-->"}
# A comment at the margin ends a tree that lacks a bracket, however the next one is indented.
_HEADING = re.compile(r"[#%;][^\s()]* +\w")
_NAME_BEFORE_TREE = re.compile(r"[^\s()]+\s+(?=\(\s*[^\s()]*\s*\()")
_MARKUP_BEFORE_TREE = re.compile(r"(<[^<>]*>\s*)+(?=\(\s*[^\s()]*\s*\()")
_ONLY_A_ROOT_OPENS_SO = re.compile(r"\(\s*\(|\((TOP|ROOT)\s")
_ESCAPE_INSIDE_WORD = re.compile(r"\\\)(?=[^\s()])")
_ESCAPE_OR_BACKSLASH = (re.compile(r"\\\)(?=\s*\))"), re.compile(r"\\\)"))  # likelier first
_TAGGED_WORD_IN_TREE = re.compile(r"\([^\s()]+ [^\s()]+\)\)")
# Sejong writes brackets as they are, each with its tag: `(L (/SS)`.
_TAGGED_BRACKET = re.compile(r"(?<![^\s+])([()])/(-[LR]RB-|[A-Z]+(?![^\s)+])|\1)")
# As in `(SYM ()`, `(SYM ))`, `(NN :-))`, `(NN f(x)`, `(LS a)b)` and the tag `$(`.
_BARE_BRACKET = re.compile(r"\([^\s()]+ ([^\s()]*\(\S*\)|([:;]-)?\)\)|[^\s()]+\)\w)|\(\$\(")

_MAX_LINES = 4 * MAX_NODES

NumberedLine = tuple[int, str]


class Passage(NamedTuple):
    """Lines that hold whole trees, usually one, and as many closing as opening brackets."""

    line: int
    text: str
    name: str = ""  # what stands before the tree, in discbracket


def passages(document: Document) -> Iterator[Passage | Fault]:
    lines = enumerate(document.lines, 1)
    unclosed = yield from _scan(lines, document, trust_margin=False)
    if unclosed:
        # A bracket is missing, so that tree swallowed the next ones. Read them again,
        # and from now on let each bracket at the margin start a tree.
        yield from _scan(chain(unclosed, lines), document, trust_margin=True)


def _scan(
    lines: Iterable[NumberedLine], document: Document, *, trust_margin: bool
) -> Generator[Passage | Fault, None, list[NumberedLine]]:
    """Yield passages. Stop at one that never closes and return its lines, unless `trust_margin`."""
    held: list[str] = []
    first = margin = depth = 0
    comment_end = ""
    for number, line in lines:
        text = line.lstrip()
        indent = len(line) - len(text)
        if trust_margin and depth > 0 and _HEADING.match(line):
            yield from _finished(first, held, depth)
            held, depth = [], 0
        if depth <= 0 and (comment_end or not text.startswith(("(", ")")) or text[2:3] == ")"):
            line, comment_end = _between_trees(text, comment_end, document)
            document.unkept[OUTSIDE] += line != text
            text = line
        # Indented lines stay with a closed tree: a surplus bracket may have closed it early.
        is_at_margin = indent <= margin and text.startswith("(")
        if is_at_margin and held and (depth <= 0 or trust_margin or _opens_root(text, held)):
            yield from _finished(first, held, depth)
            held, depth = [], 0
        if not held:
            if not text:
                continue
            first, margin = number, indent
        if "\\" in line:
            line = _ESCAPE_INSIDE_WORD.sub("-RRB-", line.replace("\\(", "-LRB-"))
        if "/" in line and ("(/" in line or ")/" in line):
            line = _TAGGED_BRACKET.sub(lambda found: escape_word(found[0]), line)
        held.append(line)
        depth += line.count("(") - line.count(")")
        if len(held) > _MAX_LINES and depth > 0:
            yield Fault(first, f"the tree does not close within the limit of {_MAX_LINES:,} lines")
            later = (n for n in range(1, len(held)) if held[n][: margin + 1].lstrip() == "(")
            resume = next(later, len(held))
            if not trust_margin:
                return [*enumerate(held[resume:], first + resume), (number, "")]
            held, depth = [], 0
        elif len(held) > _MAX_LINES // 2 and depth <= 0:  # indented trees, without end
            yield from _finished(first, held, depth)
            held, depth = [], 0
    if depth > 0 and not trust_margin:
        return list(enumerate(held, first))
    if held:
        yield from _finished(first, held, depth)
    return []


def _opens_root(text: str, held: list[str]) -> bool:
    """Whether a line must start a new tree. Right after an outer bracket, it need not."""
    return bool(_ONLY_A_ROOT_OPENS_SO.match(text)) and (len(held) > 1 or ")" in held[0])


def _between_trees(text: str, comment_end: str, document: Document) -> tuple[str, str]:
    """What is left of a line outside any tree, and the end of the comment that is then open."""
    if not comment_end:
        comment_end = next((e for s, e in _BLOCK_COMMENTS.items() if text.startswith(s)), "")
    if comment_end:
        _, closed, rest = text.partition(comment_end)
        return (
            rest.lstrip() if rest.lstrip().startswith("(") else ""
        ), "" if closed else comment_end
    if markup := _MARKUP_BEFORE_TREE.match(text):
        return text[markup.end() :], ""
    if not text or COMMENT.match(text):
        return "", ""
    if name := _NAME_BEFORE_TREE.match(text):
        return text[name.end() :], ""
    if text.startswith(("(", ")")) or _TAGGED_WORD_IN_TREE.search(text):
        return text, ""
    document.changes[TEXT_SKIPPED] += 1
    return "", ""


def _finished(first: int, held: list[str], depth: int) -> Iterator[Passage | Fault]:
    text = "\n".join(map(str.lstrip, held))
    # In `(SYM \))` only the count tells an escaped bracket from a backslash.
    for pattern in _ESCAPE_OR_BACKSLASH:
        if depth < 0:
            text, escapes = pattern.subn("-RRB-", text, count=-depth)
            depth += escapes
    bare = _BARE_BRACKET.search(text) if depth else None
    hint = f"; see {bare[0][:40]!r}: {BARE_BRACKET}" if bare else ""
    if not text.startswith("(") and not depth:
        yield Fault(first, f"{text.split()[0][:40]!r} stands before the tree's first bracket")
    elif depth < 0:
        cause = f"the tree that starts here has {-depth} closing bracket(s) too many"
        yield Fault(first, cause + hint)
    elif depth > 0:
        if start := _start_of_last_tree(text):
            yield Passage(first, text[:start])
        line = first + text.count("\n", 0, start)
        yield Fault(line, f"the tree that starts here lacks {depth} closing bracket(s){hint}")
    else:
        yield Passage(first, text)


def _start_of_last_tree(text: str) -> int:
    start = depth = 0
    for bracket in re.finditer(r"[()]", text):
        if bracket[0] == "(" and not depth:
            start = bracket.start()
        depth += 1 if bracket[0] == "(" else -1
        if depth < 0:
            return 0
    return start if text.startswith("(") else 0
