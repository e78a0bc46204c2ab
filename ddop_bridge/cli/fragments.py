"""`ddop fragments`."""

import click

from ddop_bridge.cli.guarded import Guarded
from ddop_bridge.cli.options import jobs_option, output_option, scheduler_option
from ddop_bridge.cli.reading import stdin_at_most_once, treebank_options
from ddop_bridge.treebank.sources import ReadOptions


@click.command(cls=Guarded)
@click.argument("treebanks", metavar="TREEBANK...", nargs=-1, required=True)
@click.option(
    "--against",
    metavar="OTHER",
    multiple=True,
    help="List the largest fragments that a tree of TREEBANK shares with a tree of OTHER. "
    "May be repeated.",
)
@click.option(
    "--given",
    metavar="FILE",
    help="Count the fragments of this list, which has one on each line, and keep their order.",
)
@click.option(
    "--indices", is_flag=True, help="Print the tree of each occurrence, from 0, and no count."
)
@click.option("--ids", is_flag=True, help="Like --indices, but print each tree's file and id.")
@jobs_option
@output_option
@treebank_options
@scheduler_option
def fragments(
    treebanks: tuple[str, ...],
    against: tuple[str, ...],
    given: str | None,
    indices: bool,
    ids: bool,
    jobs: int | None,
    output: str | None,
    reading: ReadOptions,
) -> None:
    """List the recurring fragments with their counts in TREEBANK, the commonest first.

    The trees are taken as they are. For the fragments of a model, pipe in `ddop prepare`.
    """
    from ddop_bridge.api.fragments import listing_of
    from ddop_bridge.support.files import open_output

    if against and given is not None:
        raise click.UsageError("--against and --given exclude each other")
    if indices and ids:
        raise click.UsageError("--indices and --ids exclude each other")
    stdin_at_most_once(treebanks, against, [given or ""])
    listing = listing_of(treebanks, against or None, given, jobs, reading)
    with open_output(output) as stream:
        stream.writelines(listing.lines("ids" if ids else "indices" if indices else None))
