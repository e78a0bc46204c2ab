"""The lines that `ddop parse` prints, made here or on a cluster."""

import json
import math
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.api.sentence_parser import Parse, SentenceParser
from ddop_bridge.storage.model import load
from ddop_bridge.support.cluster import spread
from ddop_bridge.support.processes import can_fork, forked
from ddop_bridge.support.threads import ordered_map, ready_batches
from ddop_bridge.treebank.sentences import Sentence

_CLUSTER_BATCH, _FORKED_BATCH = 32, 8
_MOST_COPIES = 256  # each takes three of the usual 1,024 file descriptors
# Some readers take these for line ends.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


class Answer(NamedTuple):
    sentence: Sentence
    line: bytes
    fallback: str | None


Answerer = Callable[[Iterable[Sentence]], Generator[Answer, None, None]]


def answer_of(sentence: Sentence, parse: Parse, output_format: str) -> Answer:
    text = _as_json(sentence, parse) if output_format == "json" and sentence.words else str(parse)
    return Answer(sentence, text.encode() + b"\n", parse.fallback)


@contextmanager
def local_answerer(parser: SentenceParser, output_format: str, jobs: int) -> Iterator[Answerer]:
    """Enter it before any file is opened or thread started, since it may fork."""
    if jobs == 1 or parser.engine_name != "builtin" or not can_fork():
        yield partial(ordered_map, partial(_answer, output_format, parser), jobs=jobs)
        return
    # The kernels are then compiled or loaded once, and not in each copy.
    shortest = int(np.diff(parser.model.text.first_word).argmin())
    _answer(output_format, parser, Sentence(parser.model.training_sentence(shortest), None, 1))
    jobs = min(jobs, _MOST_COPIES)

    def answer(sentences: Iterable[Sentence]) -> Generator[Answer, None, None]:
        return _each_of(ordered_map(answer_all, ready_batches(sentences, _FORKED_BATCH), jobs))

    with forked(partial(_answer_all, output_format, parser), jobs) as answer_all:
        yield answer


def cluster_answers(
    model: Path, settings: dict[str, Any], output_format: str, sentences: Iterable[Sentence]
) -> Generator[Answer, None, None]:
    """`settings` are the other arguments of a `SentenceParser`."""
    set_up = partial(_parser_from_bytes, model.read_bytes(), settings)
    batches = ready_batches(sentences, _CLUSTER_BATCH)
    return _each_of(spread(partial(_answer_all, output_format), set_up, batches, None))


def _each_of(batches: Generator[list[Answer], None, None]) -> Generator[Answer, None, None]:
    with closing(batches):
        for batch in batches:
            yield from batch


def _answer(output_format: str, parser: SentenceParser, sentence: Sentence) -> Answer:
    return answer_of(sentence, parser.parse(sentence.words, sentence.tags), output_format)


def _answer_all(output_format: str, parser: SentenceParser, batch: list[Sentence]) -> list[Answer]:
    return [_answer(output_format, parser, sentence) for sentence in batch]


def _parser_from_bytes(model: bytes, settings: dict[str, Any]) -> SentenceParser:
    # The mapping outlives the file, so even a killed worker leaves nothing behind.
    with tempfile.TemporaryDirectory(prefix="ddop-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "model")
        path.write_bytes(model)
        return SentenceParser(load(path), **settings)


def _as_json(sentence: Sentence, parse: Parse) -> str:
    def finite(number: float) -> float | None:
        return number if math.isfinite(number) else None

    record = {
        "line": sentence.line,
        "words": sentence.words,
        "tree": str(parse),
        "probability": parse.probability,
        "log_probability": finite(parse.log_probability),
        "sentence_log_probability": finite(parse.sentence_log_probability),
        "fallback": parse.fallback,
    }
    return json.dumps(record, ensure_ascii=False).translate(_LINE_BREAKS)
