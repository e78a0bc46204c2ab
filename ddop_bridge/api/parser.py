"""Parsing from Python."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, Self

from nltk.parse.api import ParserI

from ddop_bridge.api.sentence_parser import Parse, SentenceParser
from ddop_bridge.engines import DEFAULT_ENGINE, DEFAULT_TIMEOUT
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.objectives import DEFAULT_OBJECTIVE, DEFAULT_PATTERN_WEIGHT
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.storage.model import Model, load
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.threads import ordered_map

# Words, pairs of word and tag, or one string of words with spaces between them.
Tokens = str | Iterable[str] | Iterable[tuple[str, str]]


class Parser(ParserI):
    """An NLTK parser. The options are those of `ddop parse`; `mistake_cost` is `--lambda`.

    Close it, or use it in a `with` block, if its engine is an external program.
    """

    def __init__(
        self,
        model: Model | PathLike,
        *,
        engine: str = DEFAULT_ENGINE,
        objective: str = DEFAULT_OBJECTIVE,
        k: int | None = None,
        prune: bool = True,
        threshold: float | None = None,
        mistake_cost: float | None = None,
        mcp_unit: str = "label",
        n: int | None = None,
        pattern_weight: float = DEFAULT_PATTERN_WEIGHT,
        timeout: float = DEFAULT_TIMEOUT,
        keep: PathLike | None = None,
    ) -> None:
        self._parser = SentenceParser(
            model if isinstance(model, Model) else load(model),
            engine,
            EngineSettings(k, threshold if prune else 0.0, timeout, keep),
            objective,
            ObjectiveSettings(mistake_cost, mcp_unit, n, pattern_weight),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._parser.close()

    def parse(self, sent: Tokens) -> Iterator[Any]:
        """As NLTK asks: an iterator, which holds the one chosen `nltk.Tree`."""
        result = self.analyse(sent)
        return iter([result.tree] if str(result) else [])

    def analyse(self, sentence: Tokens) -> Parse:
        """The tree with its probability and any fallback."""
        return self._parser.parse(*words_and_tags(sentence))


def parse(
    model: Model | PathLike, sentences: Iterable[Tokens], *, jobs: int | None = None, **options: Any
) -> list[Any]:
    """An `nltk.Tree` for each sentence. `options` are those of `Parser`."""
    if isinstance(sentences, str):
        raise DdopError("expected several sentences; put a single one in a list")
    with (
        Parser(model, **options) as parser,
        closing(ordered_map(parser.analyse, sentences, jobs)) as results,
    ):
        return [result.tree for result in results]


def sentence_parser_of(parser: Parser) -> SentenceParser:
    """A function, because an attribute of `Parser` would be public for ever."""
    return parser._parser


def words_and_tags(sentence: Tokens) -> tuple[list[str], list[str | None] | None]:
    if isinstance(sentence, str):
        return [word for word in sentence.strip("\r\n").replace("\t", " ").split(" ") if word], None
    words: list[str] = []
    tags: list[str | None] = []
    for token in sentence:
        is_pair = isinstance(token, Sequence) and not isinstance(token, str) and len(token) == 2
        word, tag = (token[0], token[1]) if is_pair else (token, None)
        if not (isinstance(word, str) and word):
            raise DdopError(f"expected a word or a pair of word and tag, not {token!r:.60}")
        words.append(word)
        tags.append(tag)
    return words, tags if any(tags) else None
