"""The options that the commands which parse share."""

import click

from ddop_bridge.api import output_format_names
from ddop_bridge.cli.options import options_for
from ddop_bridge.engines.settings import EngineSettings
from ddop_bridge.objectives.settings import ObjectiveSettings

engine_options = options_for(EngineSettings, "engine")
objective_options = options_for(ObjectiveSettings, "objective")
format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(output_format_names()),
    default="bracket",
    show_default=True,
    help="The treebank formats are those of `ddop convert`. A line of json also has "
    "the words, the tree's probability and any fallback.",
)
