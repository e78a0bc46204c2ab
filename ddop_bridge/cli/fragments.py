"""`ddop fragments`."""

import click

from ddop_bridge.cli.guarded import Guarded
from ddop_bridge.cli.options import jobs_option, output_option, scheduler_option
from ddop_bridge.cli.reading import treebank_options
from ddop_bridge.treebank.sources import ReadOptions


@click.command(cls=Guarded)
@click.argument("treebanks", metavar="TREEBANK...", nargs=-1, required=True)
@jobs_option
@output_option
@treebank_options
@scheduler_option
def fragments(
    treebanks: tuple[str, ...], jobs: int | None, output: str | None, reading: ReadOptions
) -> None:
    """List the recurring fragments with their counts, the commonest first.

    The trees are taken as they are. For the fragments of a model, pipe in `ddop prepare`.
    """
    from ddop_bridge.api.fragments import fragment_lines
    from ddop_bridge.prepare.reading import read_as_is
    from ddop_bridge.support.files import open_output

    with open_output(output) as stream:
        stream.writelines(fragment_lines(read_as_is(treebanks, reading), jobs))
