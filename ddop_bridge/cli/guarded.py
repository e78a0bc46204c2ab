"""The kind of command that all of ours are: its files are checked before it runs."""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import click

from ddop_bridge.catalogue import model_file
from ddop_bridge.storage import is_model_file
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.guard import guarding, reads, writes, writes_below
from ddop_bridge.treebank.sources import STDIN, files_in, is_folder

# The parameters that name inputs. A profile and a recipe note their own files as they load.
INPUTS = ("treebanks", "model", "file", "sentences", "gold", "parses", "against", "param", "given")


def reads_all(sources: Iterable[PathLike]) -> None:
    """Note files, stdin and every file in a folder as inputs."""
    for source in sources:
        if source == STDIN:
            reads(0)
        elif is_folder(source):
            for path in files_in(source):
                if not is_model_file(path):  # one may be kept beside its treebank, and retrained
                    reads(path)
        else:
            reads(source)


class Guarded(click.Command):
    """`outputs` notes what the command writes, if that is more than the file or stdout of `-o`."""

    def __init__(
        self, *args: Any, outputs: Callable[..., None] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self._outputs = outputs

    def invoke(self, ctx: click.Context) -> Any:
        given = ctx.params
        with guarding():
            for one in self.params:
                is_file = one.name in INPUTS and not isinstance(one.type, click.Choice)
                if is_file and (value := given[one.name or ""]):
                    if one.name == "model":
                        value = given["model"] = model_file(value)
                    reads_all([value] if isinstance(value, str) else value)
            if given.get("keep"):
                writes_below(given["keep"])
            if self._outputs:
                self._outputs(**given)
            elif given.get("output") not in (None, "-"):
                for suffix in ("", *[".partial", ".resume"] * given.get("resume", False)):
                    writes(given["output"] + suffix)
            elif sys.stdout is None:
                raise DdopError("stdout is closed, so there is nowhere to print the result")
            if sys.stdout is not None:
                with suppress(OSError):  # a stand-in for stdout has no descriptor
                    writes(sys.stdout.fileno())
            return super().invoke(ctx)
