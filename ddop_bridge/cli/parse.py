"""`ddop parse`."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ddop_bridge.cli.options import jobs_option, output_option
from ddop_bridge.cli.parsing import (
    engine_options,
    format_option,
    objective_options,
    sentence_options,
    write_parses,
)

if TYPE_CHECKING:
    from ddop_bridge.api.sentence_parser import Parse
    from ddop_bridge.treebank.sentences import Sentence


@click.command()
@click.argument("model")
@click.argument("file", default="-")
@engine_options
@objective_options
@sentence_options
@format_option
@output_option
@jobs_option
def parse(
    model: str,
    file: str,
    read: Callable[[str], Iterator["Sentence"]],
    output_format: str,
    output: str | None,
    jobs: int | None,
    **settings: Any,
) -> None:
    """Parse tokenized sentences, one per line, from FILE or stdin.

    Each line in gives exactly one line out, in order, as soon as it is ready.
    """
    from ddop_bridge.api.sentence_parser import SentenceParser
    from ddop_bridge.grammar.model import load
    from ddop_bridge.support.files import check_writable, open_output
    from ddop_bridge.support.threads import ordered_map

    def parse_one(sentence: "Sentence") -> tuple["Sentence", "Parse"]:
        return sentence, parser.parse(sentence.words, sentence.tags)

    check_writable(output, inputs=[model, file])
    with (
        closing(SentenceParser(load(model), **settings)) as parser,
        open_output(output) as stream,
        closing(ordered_map(parse_one, read(file), jobs)) as parses,
    ):
        write_parses(parser, parses, stream, output_format, _line_count(file))


def _line_count(file: str) -> int | None:
    """For the progress bar, where that is cheap to know."""
    path = Path(file)
    if file == "-" or path.suffix.lower() in (".gz", ".bz2", ".xz") or not path.is_file():
        return None
    return path.read_bytes().count(b"\n") if path.stat().st_size < 1 << 24 else None
