"""Options that several commands share."""

import functools
from collections.abc import Callable
from typing import Any

import click

jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Cores to use. The result does not depend on it.  [default: all]",
)
output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write to this file, atomically, instead of stdout."
)
member_option = click.option(
    "--member",
    type=click.IntRange(min=0),
    metavar="N",
    help="Which grammar of an ensemble: 0 is its own, and the rest count as `ddop info` lists "
    "them.  [default: 0]",
)


def count_option(*names: str, least: int = 0, default: int | None, help: str) -> Any:
    kind = click.IntRange(min=least)
    return click.option(
        *names, type=kind, metavar="N", default=default, show_default=True, help=help
    )


def scheduler_option(command: Callable[..., Any]) -> Callable[..., Any]:
    @click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Spread the work over the Dask cluster at this address, such as tcp://HOST:8786.",
    )
    @functools.wraps(command)
    def with_scheduler(*args: Any, scheduler: str | None, **kwargs: Any) -> Any:
        from ddop_bridge.support.cluster import using_scheduler

        with using_scheduler(scheduler):
            return command(*args, **kwargs)

    return with_scheduler
