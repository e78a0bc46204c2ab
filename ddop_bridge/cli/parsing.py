"""What the commands that parse share: their options, their warnings and their output."""

import functools
import json
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ddop_bridge.cli.reading import encoding_option
from ddop_bridge.engines import (
    DEFAULT_ENGINE,
    DEFAULT_THRESHOLD,
    DEFAULT_TIMEOUT,
    ENGINES,
    MAX_DERIVATIONS,
    MAX_SENTENCE_WORDS,
)
from ddop_bridge.objectives import (
    DEFAULT_LAMBDA,
    DEFAULT_N,
    DEFAULT_OBJECTIVE,
    DEFAULT_PATTERN_WEIGHT,
    MAX_N,
    MCP_UNITS,
    OBJECTIVES,
)
from ddop_bridge.support.progress import progress

if TYPE_CHECKING:
    from ddop_bridge.api.sentence_parser import Parse, SentenceParser
    from ddop_bridge.treebank.sentences import Sentence

logger = logging.getLogger(__name__)

Command = Callable[..., Any]
_MOST_TAG_WARNINGS = 20

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["bracket", "json"]),
    default="bracket",
    show_default=True,
    help="A line of json also has the words, the tree's probability and any fallback.",
)


def engine_options(command: Command) -> Command:
    """Hand the command `engine`, a name, and `engine_settings`."""

    @click.option(
        "--engine",
        type=click.Choice(list(ENGINES)),
        default=DEFAULT_ENGINE,
        show_default=True,
        help="The program that finds derivations.",
    )
    @click.option(
        "-k",
        type=click.IntRange(1, MAX_DERIVATIONS),
        metavar="N",
        help="Work from the N best derivations.  "
        "[default: exact posteriors where the engine and the objective allow, else 1000; "
        "10000 for Bod's objectives with the built-in engine]",
    )
    @click.option(
        "--threshold",
        type=click.FloatRange(0, 1, max_open=True),
        metavar="P",
        help="Prune the edges whose posterior under the PCFG is lower.  "
        f"[default: {DEFAULT_THRESHOLD}; higher for a goodman model]",
    )
    @click.option("--no-prune", is_flag=True, help="Use the whole grammar, as the paper does.")
    @click.option(
        "--timeout",
        type=click.FloatRange(0, min_open=True),
        metavar="SECONDS",
        default=DEFAULT_TIMEOUT,
        show_default=True,
        help="Restart an external engine that takes longer over one sentence.",
    )
    @click.option("--keep", metavar="DIR", help="Keep an external engine's files and command line.")
    @functools.wraps(command)
    def with_engine(
        *args: Any,
        k: int | None,
        threshold: float | None,
        no_prune: bool,
        timeout: float,
        keep: str | None,
        **kwargs: Any,
    ) -> Any:
        from ddop_bridge.engines.interface import EngineSettings
        from ddop_bridge.engines.model_threshold import threshold_setting

        settings = EngineSettings(k, threshold_setting(threshold, not no_prune), timeout, keep)
        return command(*args, engine_settings=settings, **kwargs)

    return with_engine


def objective_options(command: Command) -> Command:
    """Hand the command `objective`, a name, and `objective_settings`."""

    @click.option(
        "--objective",
        type=click.Choice(list(OBJECTIVES)),
        default=DEFAULT_OBJECTIVE,
        show_default=True,
        help="What the chosen tree maximizes.",
    )
    @click.option(
        "--lambda",
        "mistake_cost",
        type=click.FloatRange(min=0),
        metavar="X",
        default=DEFAULT_LAMBDA,
        show_default=True,
        help="The cost of a wrong bracket in mcp. More gives fewer and surer brackets.",
    )
    @click.option(
        "--mcp-unit",
        type=click.Choice(MCP_UNITS),
        default=MCP_UNITS[0],
        show_default=True,
        help="Score each label on its own, or each unary chain as one, as the authors did.",
    )
    @click.option(
        "-n",
        type=click.IntRange(1, MAX_N),
        metavar="N",
        help="Choose among the N likeliest or simplest trees.  "
        f"[default: {', '.join(f'{n} for {name}' for name, n in DEFAULT_N.items())}]",
    )
    @click.option(
        "--pattern-weight",
        type=click.FloatRange(min=0),
        metavar="X",
        default=DEFAULT_PATTERN_WEIGHT,
        show_default=True,
        help="In pcfg+pmpg, the power of the number of nodes that memory lacks.",
    )
    @functools.wraps(command)
    def with_objective(
        *args: Any,
        mistake_cost: float,
        mcp_unit: str,
        n: int | None,
        pattern_weight: float,
        **kwargs: Any,
    ) -> Any:
        from ddop_bridge.objectives.bracketing import ObjectiveSettings

        settings = ObjectiveSettings(mistake_cost, mcp_unit, n, pattern_weight)
        return command(*args, objective_settings=settings, **kwargs)

    return with_objective


def sentence_options(command: Command) -> Command:
    """Hand the command `read`, which takes a file and yields its sentences."""

    @click.option("--tagged", is_flag=True, help="Each word is written word/TAG.")
    @click.option("--raw", is_flag=True, help="Split running text into sentences and words.")
    @encoding_option
    @click.option("--skip-bad", is_flag=True, help="Answer a malformed line with an empty one.")
    @functools.wraps(command)
    def with_sentences(
        *args: Any, tagged: bool, raw: bool, encoding: str | None, skip_bad: bool, **kwargs: Any
    ) -> Any:
        from ddop_bridge.treebank.sentences import read_sentences

        if tagged and raw:
            raise click.UsageError("--tagged and --raw exclude each other")
        layout = "tagged" if tagged else "raw" if raw else "words"
        read = functools.partial(
            read_sentences, encoding=encoding, skip_bad=skip_bad, layout=layout
        )
        return command(*args, read=read, **kwargs)

    return with_sentences


def write_parses(
    parser: "SentenceParser",
    parses: Iterable[tuple["Sentence", "Parse"]],
    stream: BinaryIO,
    output_format: str,
    total: int | None = None,
) -> None:
    """A line for each sentence, at once. Warnings and the count of fallbacks go to the log."""
    fallbacks: Counter[str] = Counter()
    unknown_tags: set[str] = set()
    count = 0
    # A bar would be drawn over trees that go to the same terminal.
    with progress("Parsing", total, shown=not stream.isatty()) as advance:
        for sentence, parse in parses:
            _warn(parser, sentence, unknown_tags)
            text = _as_json(sentence, parse) if output_format == "json" else str(parse)
            stream.write(text.encode() + b"\n")
            stream.flush()
            count += 1
            fallbacks.update([parse.fallback] if parse.fallback else [])
            advance(1)
    if fallbacks:
        kinds = ", ".join(f"{number} {kind}" for kind, number in fallbacks.most_common())
        logger.warning("%d of %d sentences got a fallback: %s", fallbacks.total(), count, kinds)


def _warn(parser: "SentenceParser", sentence: "Sentence", unknown_tags: set[str]) -> None:
    if len(sentence.words) > MAX_SENTENCE_WORDS:
        logger.warning(
            "line %d: %d words is past the limit of %d, so its tree is flat",
            sentence.line, len(sentence.words), MAX_SENTENCE_WORDS,
        )  # fmt: skip
    for tag in sentence.tags or (sentence.words if parser.model.settings.tags_only else []):
        is_new = tag and tag not in parser.lexicon.tags and tag not in unknown_tags
        if is_new and len(unknown_tags) < _MOST_TAG_WARNINGS:
            unknown_tags.add(tag)
            logger.warning(
                "line %d: training never saw the tag %r, so the parser chooses one in its place",
                sentence.line, tag,
            )  # fmt: skip


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _as_json(sentence: "Sentence", parse: "Parse") -> str:
    if not sentence.words:
        return ""
    record = {
        "line": sentence.line,
        "words": sentence.words,
        "tree": str(parse),
        "probability": parse.probability,
        "log_probability": _finite(parse.log_probability),
        "sentence_log_probability": _finite(parse.sentence_log_probability),
        "fallback": parse.fallback,
    }
    text = json.dumps(record, ensure_ascii=False)
    # Some readers take these for line ends.
    return text.translate({code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)})
