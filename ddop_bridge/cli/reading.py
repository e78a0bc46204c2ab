"""Options that every command which reads trees shares."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click

from ddop_bridge.cli.options import count_option
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.decoding import checked_encoding
from ddop_bridge.treebank.formats import FORMATS
from ddop_bridge.treebank.sources import ReadOptions

Command = Callable[..., Any]


def _known_encoding(context: click.Context, parameter: click.Parameter, name: str | None) -> Any:
    try:
        return None if name is None else checked_encoding(name)
    except DdopError as error:
        raise click.BadParameter(str(error)) from error


encoding_option = click.option(
    "--encoding",
    metavar="NAME",
    callback=_known_encoding,
    help="Encoding of the input, such as latin-1 or windows-1256.  [default: UTF-8 or UTF-16]",
)


def treebank_options(command: Command) -> Command:
    """Hand the command `reading`, a ReadOptions."""

    @click.option(
        "--input-format",
        type=click.Choice(list(FORMATS), case_sensitive=False),
        help="Format of the trees.  [default: told from the content]",
    )
    @encoding_option
    @click.option("--skip-bad", is_flag=True, help="Skip and count malformed trees.")
    @functools.wraps(command)
    def with_reading(
        *args: Any, input_format: str | None, encoding: str | None, skip_bad: bool, **kwargs: Any
    ) -> Any:
        return command(*args, reading=ReadOptions(input_format, encoding, skip_bad), **kwargs)

    return with_reading


def profile_options(command: Command) -> Command:
    """Hand the command `profile`, a Profile."""

    @click.option(
        "--profile",
        metavar="NAME|FILE",
        help="Conventions of the treebank: english, persian, german, dutch, icepahc, keyaki, "
        "greynir, generic, or a TOML file.  [default: english]",
    )
    @click.option(
        "--tags",
        type=click.Choice(["coarse", "fine", "positional"]),
        help="Which tags to take where a format has two sets; positional is the same as fine.  "
        "[default: the profile's]",
    )
    @click.option("--drop-punctuation", is_flag=True, help="Remove punctuation from the trees.")
    @click.option("--join-clitics", is_flag=True, help="Make a clitic one word with its host.")
    @functools.wraps(command)
    def with_profile(
        *args: Any,
        profile: str | None,
        tags: str | None,
        drop_punctuation: bool,
        join_clitics: bool,
        **kwargs: Any,
    ) -> Any:
        from ddop_bridge.prepare.profile import load_profile

        loaded = load_profile(profile)
        if tags:
            loaded = replace(loaded, tags="coarse" if tags == "coarse" else "fine")
        if drop_punctuation:
            loaded = replace(loaded, drop_punctuation=True)
        if join_clitics:
            loaded = replace(loaded, join_clitics=True)
        return command(*args, profile=loaded, **kwargs)

    return with_profile


def preparation_options(command: Command) -> Command:
    """Hand the command `binarization`, a Binarization, and `rare_below`."""

    @click.option(
        "--binarize",
        "direction",
        type=click.Choice(["left", "right"]),
        default="left",
        show_default=True,
        help="The side to which binarized trees branch.",
    )
    @count_option("-H", "--horizontal", default=1, help="Children that an added node remembers.")
    @count_option("-P", "--parents", default=1, help="Ancestors that each label remembers.")
    @count_option("--rare-below", default=5, help="Replace words seen fewer times than this.")
    @functools.wraps(command)
    def with_preparation(
        *args: Any, direction: Any, horizontal: int, parents: int, **kwargs: Any
    ) -> Any:
        from ddop_bridge.prepare.binarize import Binarization

        return command(*args, binarization=Binarization(direction, horizontal, parents), **kwargs)

    return with_preparation
