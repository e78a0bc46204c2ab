"""The lines that `ddop parse` prints, made here or on a cluster."""

import pickle
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from ddop_bridge.api import OUTPUT_FORMATS
from ddop_bridge.api.result import Parse, written
from ddop_bridge.api.sentence_parser import SentenceParser
from ddop_bridge.ensemble import ENCODER_BATCH
from ddop_bridge.support.cluster import spread
from ddop_bridge.support.processes import can_fork, forked
from ddop_bridge.support.tables import look_up
from ddop_bridge.support.threads import ordered_map, ready_batches
from ddop_bridge.treebank.formats import WRITERS
from ddop_bridge.treebank.sentences import Sentence

_CLUSTER_BATCH, _LOCAL_BATCH = 32, 8
_MOST_COPIES = 256  # each takes three of the usual 1,024 file descriptors


class Answer(NamedTuple):
    """What is printed for one sentence."""

    sentence: Sentence
    text: bytes
    fallback: str | None
    losses: Counter[str]  # what the format could not hold


Answerer = Callable[[Iterable[Sentence]], Generator[Answer, None, None]]


def answer_of(sentence: Sentence, parse: Parse, output_format: str) -> Answer:
    """Write a parse in a treebank format, or in one of OUTPUT_FORMATS."""
    losses: Counter[str] = Counter()
    if output_format in OUTPUT_FORMATS:
        text = look_up(OUTPUT_FORMATS, output_format, "format")(sentence, parse) + "\n"
    elif parse.parses:
        lines = (
            f"{p.log_probability!r}\t{written(p, output_format, losses)}" for p in parse.parses
        )
        text = "".join(lines) + "\n"
    else:
        text = written(parse, output_format, losses, int(sentence.id or 1))
    return Answer(sentence, text.encode(), parse.fallback, losses)


def frame_of(output_format: str) -> tuple[bytes, bytes]:
    """What comes before the first answer, and after the last."""
    if output_format in OUTPUT_FORMATS:
        return b"", b""
    writer = WRITERS[output_format]
    return writer.HEADER.encode(), writer.FOOTER.encode()


@contextmanager
def local_answerer(parser: SentenceParser, output_format: str, jobs: int) -> Iterator[Answerer]:
    """Parse on this machine. Enter it before opening a file or starting a thread: it may fork."""
    work = partial(_answer_all, output_format, parser)
    most = ENCODER_BATCH if parser.model.scorer else _LOCAL_BATCH
    if jobs == 1 or parser.engine.name != "builtin" or not can_fork():
        polls = parser.model.votes or parser.model.scorer
        yield partial(_in_batches, work, most if polls else 1, jobs)
        return
    # The kernels are then compiled or loaded once, and not in each copy.
    first, jobs = parser.model.first, min(jobs, _MOST_COPIES)
    work([Sentence(first.training_sentence(int(np.diff(first.text.first_word).argmin())))])
    with forked(work, jobs) as in_a_copy:
        yield partial(_in_batches, in_a_copy, most, jobs)


def cluster_answers(
    parser: SentenceParser, output_format: str, sentences: Iterable[Sentence]
) -> Generator[Answer, None, None]:
    """Parse on the cluster. Each worker starts one copy of the parser."""
    set_up = partial(pickle.loads, pickle.dumps(parser))
    batches = ready_batches(sentences, _CLUSTER_BATCH)
    return _each_of(spread(partial(_answer_all, output_format), set_up, batches, None))


def _in_batches(
    work: Callable[[list[Sentence]], list[Answer]], most: int, jobs: int,
    sentences: Iterable[Sentence],
) -> Generator[Answer, None, None]:  # fmt: skip
    batches = ready_batches(sentences, most) if most > 1 else ([one] for one in sentences)
    return _each_of(ordered_map(work, batches, jobs))


def _each_of(batches: Generator[list[Answer], None, None]) -> Generator[Answer, None, None]:
    with closing(batches):
        for batch in batches:
            yield from batch


def _answer_all(output_format: str, parser: SentenceParser, batch: list[Sentence]) -> list[Answer]:
    pairs = zip(batch, parser.parse(batch), strict=True)
    return [answer_of(sentence, parse, output_format) for sentence, parse in pairs]
