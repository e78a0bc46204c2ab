"""Options that several commands share."""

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
