"""The verbs behind the public names of the package and behind the commands."""

from ddop_bridge.treebank.formats import WRITERS

# What `ddop parse` can print besides the treebank formats. Each entry takes a `Sentence` and its
# `Parse`, and gives a line of text.
OUTPUT_FORMATS = {
    "json": "api.output_formats:json_line",
}


def output_format_names() -> list[str]:
    """The choices of `ddop parse --format`."""
    return [*WRITERS, *OUTPUT_FORMATS]
