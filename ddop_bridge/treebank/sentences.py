"""Sentences to parse, read as they arrive."""

import logging
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from ddop_bridge.support.errors import DdopError, InputError
from ddop_bridge.support.files import PathLike
from ddop_bridge.treebank.decoding import (
    choose_encoding,
    decoded_lines,
    decoded_pieces,
    decoding_fault,
)
from ddop_bridge.treebank.limits import MAX_SENTENCE_CHARACTERS
from ddop_bridge.treebank.sources import STDIN, byte_chunks, source_name

logger = logging.getLogger(__name__)

_WORD = re.compile(r"[^ \t]+")
_WARNINGS_SHOWN = 5

ANY_LABEL = "_"


class Constraint(NamedTuple):
    """A bracket that the parse must have. `end` is one past its last word."""

    label: str  # or ANY_LABEL
    start: int
    end: int
    function: str | None = None  # split off the label, for a model that gives functions


class Sentence(NamedTuple):
    """What a parser is given. It travels whole, so that each stage finds what it needs."""

    words: Sequence[str]  # as typed
    tags: Sequence[str | None] | None = None  # None leaves the tag to the parser
    line: int = 0  # where it starts in its file
    id: str = ""
    constraints: Sequence[Constraint] = ()  # in preorder; none crosses another
    offsets: Sequence[tuple[int, int]] | None = None  # of each word, in the characters of raw text


def read_sentences(
    source: PathLike, *, encoding: str | None = None, skip_bad: bool = False, layout: str = "words"
) -> Iterator[Sentence]:
    """Read the sentences to parse, one a line. A blank or skipped line gives one without words.

    The layout "tagged" is `word/TAG`. With "raw", each line is cut at its spaces and has offsets,
    ready for a `Tokenizer`. A fault in a regular file is raised before its first sentence.
    """
    if layout not in ("words", "tagged", "raw"):
        raise DdopError(f"unknown layout {layout!r}; choose from words, tagged, raw")
    if not skip_bad and source != STDIN and Path(source).is_file():
        for _ in _sentences(source, encoding, False, layout):
            pass
    yield from _sentences(source, encoding, skip_bad, layout)


def _sentences(
    source: PathLike, encoding: str | None, skip_bad: bool, layout: str
) -> Iterator[Sentence]:
    name = source_name(source)
    chunks = byte_chunks(source)
    head = next(chunks, b"")
    encoding = choose_encoding(head, encoding)
    skipped = 0
    whole = chain([head], chunks)
    if layout == "raw":
        from ddop_bridge.treebank.exact_lines import exact_lines, spaced_words

        lines = exact_lines(decoded_pieces(whole, encoding))
    else:
        most = MAX_SENTENCE_CHARACTERS
        lines = ((0, t) for t in decoded_lines(whole, name, encoding, strict=False, cut_after=most))
    for line, (start, text) in enumerate(lines, 1):
        try:
            if len(text) > MAX_SENTENCE_CHARACTERS:
                limit = f"the limit of {MAX_SENTENCE_CHARACTERS:,} characters"
                raise InputError(name, line, f"the line is longer than {limit}; divide it")
            if cause := decoding_fault(text, encoding):
                raise InputError(name, line, cause)
            if layout == "raw":
                words, offsets = spaced_words(text, start)
                yield Sentence(words, None, line, offsets=offsets)
                continue
            words = _WORD.findall(text) if text.strip() else []
            sentence = (
                _tagged(words, name, line) if layout == "tagged" else Sentence(words, None, line)
            )
        except InputError as error:
            if not skip_bad:
                raise
            skipped += 1
            if skipped <= _WARNINGS_SHOWN:
                logger.warning("skipped %s", error)
            sentence = Sentence([], None, line)
        yield sentence
    if skipped:
        logger.warning("skipped %d bad line(s) in all", skipped)


def _tagged(tokens: list[str], name: str, line: int) -> Sentence:
    words, tags = [], []
    for token in tokens:
        # The last slash divides, so that `1/2/CD` is the word 1/2. A tag may itself be a slash.
        slash = token.rfind("/", 1, -1)
        if slash < 0:
            raise InputError(name, line, f"{token[:40]!r} is not of the form word/TAG")
        words.append(token[:slash])
        tags.append(token[slash + 1 :])
    return Sentence(words, tags, line)
