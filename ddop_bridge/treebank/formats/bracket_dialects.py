"""Rewriting the dialects of brackets as plain `(TAG word)`. A file's first trees tell which."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from ddop_bridge.treebank.batches import BadTree, Fault
from ddop_bridge.treebank.formats.bracket_passages import Passage

Entry = Passage | Fault

_LEAF = re.compile(r"\([^()]*\)")
_INNERMOST_WITHOUT_TAG = re.compile(r"\(\s*+[^\s()]++\)")
_WRAPPED_WORD = re.compile(r"(\([^\s()]+\s+)\(([^()]*[^\s()])\)(?=\s*\))")
# ATIS and Brown put an utterance's name before its tree, and an end mark after it.
_MARKER = re.compile(r"\(\s*(TOP\s+)?END_OF_TEXT_UNIT(/\S+?)?\s*\)|\([ \t]+@[^\s()]+\s*\)")
_LABEL_OR_TOKEN = re.compile(r"(\((?:[^\s()]+|\s*[^\s()/]+(?=\s))?)|([^\s()]+)")
_SLASHED = re.compile(r"(.+)(?<!\\)/([^/]+)")
# Two of them in a row, or one beside a phrase. Under a tag, a word would stand alone.
_SLASHED_WITH_SISTER = re.compile(r"\s[^\s()]+/[^\s()]+\s+(\(|[^\s()+]+/)|\)\s+[^\s()]+/")
_TRACE = re.compile(r"\*.*|0")


def in_plain_brackets(entries: Iterator[Entry]) -> Iterable[Entry]:
    """The passages of a file, each in the layout that `brackets.py` reads."""
    opening = list(islice(entries, 20))
    sample = "\n".join(entry.text[:2000] for entry in opening if isinstance(entry, Passage))
    rewritten: Iterable[Entry] = chain(opening, entries)
    has_markers = ("END_OF" in sample or "@" in sample) and bool(_MARKER.search(sample))
    if has_markers:
        rewritten, sample = _rewritten(rewritten, _without_markers), _MARKER.sub("", sample)
    if _has_wrapped_words(sample):
        return _rewritten(rewritten, lambda passage: _WRAPPED_WORD.sub(r"\1 \2", passage.text))
    if _has_slashed_words(sample) and (has_markers or _SLASHED_WITH_SISTER.search(sample)):
        return _rewritten(rewritten, _with_tags_as_nodes)
    return rewritten


def _rewritten(entries: Iterable[Entry], rewrite: Callable[[Passage], str]) -> Iterator[Entry]:
    for entry in entries:
        if isinstance(entry, Fault):
            yield entry
            continue
        try:
            text = rewrite(entry)
        except BadTree as error:
            yield error.fault
            continue
        if tree := text.lstrip():
            yield Passage(entry.line + text.count("\n", 0, len(text) - len(tree)), tree)


def _without_markers(passage: Passage) -> str:
    return _MARKER.sub(lambda marker: "\n" * marker[0].count("\n"), passage.text)


def _has_wrapped_words(sample: str) -> bool:
    """Some corpora give each word brackets of its own: `(NN (dog))`."""
    if not _INNERMOST_WITHOUT_TAG.search(sample):  # the quick answer for ordinary files
        return False
    wrapped = [word for _, word in _WRAPPED_WORD.findall(sample) if len(word.split()) == 1]
    return len(wrapped) >= 3 and 2 * len(wrapped) > len(_LEAF.findall(sample))


def _has_slashed_words(sample: str) -> bool:
    """As in `(NP the/DT dog/NN)`. Sejong's `a/X + b/Y` is another thing: the parts of one word."""
    if 10 * sample.count("/") < sample.count("("):  # the quick answer for ordinary files
        return False
    tokens = [token for _, token in _LABEL_OR_TOKEN.findall(sample) if token]
    slashed = sum(bool(_SLASHED.fullmatch(token) or _TRACE.fullmatch(token)) for token in tokens)
    return slashed >= 0.8 * len(tokens) > 0 and "+" not in tokens


def _with_tags_as_nodes(passage: Passage) -> str:
    def as_node(found: re.Match[str]) -> str:
        if not (token := found[2]):
            return found[0]
        word, tag = parts.groups() if (parts := _SLASHED.fullmatch(token)) else (token, None)
        if tag in ("XXX", None) and _TRACE.fullmatch(word):
            tag = "-NONE-"
        if tag is None:
            line = passage.line + passage.text.count("\n", 0, found.start())
            raise BadTree(line, f"{token[:40]!r} is not of the form word/TAG, as the others are")
        return f"({tag} {word})"

    return _LABEL_OR_TOKEN.sub(as_node, passage.text)
