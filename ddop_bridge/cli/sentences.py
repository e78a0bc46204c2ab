"""Reading sentences for a command, with hints for the usual mistakes."""

import functools
import logging
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from ddop_bridge.cli.options import Command
from ddop_bridge.cli.reading import encoding_option
from ddop_bridge.support.errors import InputError
from ddop_bridge.treebank.sentences import Sentence, read_sentences

if TYPE_CHECKING:
    from ddop_bridge.models.trained import TrainedGrammar

logger = logging.getLogger(__name__)

# From the name of a file, and the grammar whose way of splitting raw text is wanted.
Reader = Callable[[str, "TrainedGrammar"], Iterator[Sentence]]

_END_OF_PHRASE = re.compile(r"\([^ ()]+ [^ ()]+\)\)")  # as in (NN cat))


def sentence_options(command: Command, takes_tags: bool = True) -> Command:
    """Hand the command `read`, a `Reader`. An exported grammar cannot take tags."""

    @click.option(
        "--tagged", is_flag=True, hidden=not takes_tags, help="Each word is written word/TAG."
    )
    @click.option("--raw", is_flag=True, help="Split running text into sentences and words.")
    @encoding_option
    @click.option("--skip-bad", is_flag=True, help="Answer a malformed line with an empty one.")
    @functools.wraps(command)
    def with_sentences(
        *args: Any, tagged: bool, raw: bool, encoding: str | None, skip_bad: bool, **kwargs: Any
    ) -> Any:
        if tagged and not takes_tags:
            raise click.UsageError(
                "the flat rules of an exported grammar hide the tags, so BitPar cannot keep to "
                "given ones; use `ddop parse --engine bitpar --tagged`"
            )
        if tagged and raw:
            raise click.UsageError("--tagged and --raw exclude each other")
        layout = "tagged" if tagged else "raw" if raw else "words"
        read = functools.partial(_read, encoding=encoding, skip_bad=skip_bad, layout=layout)
        return command(*args, read=read, **kwargs)

    return with_sentences


untagged_sentence_options = functools.partial(sentence_options, takes_tags=False)


def _read(file: str, grammar: "TrainedGrammar", **options: Any) -> Iterator[Sentence]:
    if file == "-" and sys.stdin and sys.stdin.isatty():
        logger.info("reading sentences from the terminal; Ctrl-D ends")
    if " " in file and not os.path.lexists(file):
        cause = "no such file; if this is a sentence, pipe it in: echo 'SENTENCE' | ddop ..."
        raise InputError(file, None, f"cannot read: {cause}")
    lines = read_sentences(file, **options)
    is_raw = options["layout"] == "raw"
    numbered = enumerate(grammar.tokenizer.sentences(lines) if is_raw else lines, 1)
    sentences = (sentence._replace(id=str(number)) for number, sentence in numbered)
    for sentence in sentences:
        if is_tree := _END_OF_PHRASE.search(" ".join(sentence.words)):
            logger.warning(
                "line %d looks like a tree, and its brackets are taken as words; "
                "`ddop prepare --words` gives a treebank's sentences",
                sentence.line,
            )
        yield sentence
        if is_tree:
            break
    yield from sentences
