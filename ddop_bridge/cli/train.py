"""`ddop train`."""

import logging
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import click

from ddop_bridge.cli.options import jobs_option, options_for, scheduler_option
from ddop_bridge.cli.reading import profile_options, treebank_options
from ddop_bridge.models import ESTIMATORS, MODELS, PRESETS, SPLITTERS
from ddop_bridge.models.latent import MAX_CYCLES
from ddop_bridge.prepare.settings import Preparation

if TYPE_CHECKING:
    from ddop_bridge.prepare.profile import Profile
    from ddop_bridge.treebank.sources import ReadOptions

logger = logging.getLogger(__name__)


def count_option(name: str, *, least: int = 0, default: int | None, help: str) -> Any:
    return click.option(
        name,
        type=click.IntRange(min=least),
        metavar="N",
        default=default,
        show_default=True,
        help=help,
    )


@click.command()
@click.argument("treebanks", metavar="TREEBANK...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="MODEL", required=True, help="The file to write.")
@click.option(
    "--preset",
    type=click.Choice(PRESETS),
    default="paper",
    show_default=True,
    help="`paper` is the 2011 paper's base model. `best` adds a tagger, a tuned ensemble and a "
    "rescorer of brackets.",
)
@click.option(
    "--model",
    type=click.Choice(list(MODELS)),
    default="double-dop",
    show_default=True,
    help="Which fragments make up the grammar.",
)
@click.option(
    "--estimator",
    type=click.Choice(list(ESTIMATORS)),
    default="rfe",
    show_default=True,
    help="How fragments get their probabilities.",
)
@click.option(
    "--smoothing",
    type=click.FloatRange(min=0),
    metavar="COUNT",
    default=0.01,
    show_default=True,
    help="The count of each unseen pair of open-class word and tag; 0 turns smoothing off.",
)
@count_option(
    "--iterations", default=None, help="Rounds of training.  [default: 2 for ml, 30 for pdop]"
)
@count_option(
    "--min-count", least=1, default=1, help="Drop rarer fragments. Single productions always stay."
)
@count_option(
    "--max-depth",
    least=1,
    default=None,
    help="Drop deeper fragments.  [default: 2 for dop1, 4 for pdop]",
)
@count_option("--max-words", default=None, help="Drop fragments with more words.")
@count_option("--max-sites", default=None, help="Drop fragments with more substitution sites.")
@click.option("--tags-only", is_flag=True, help="Train on tags alone, to parse sequences of tags.")
@count_option(
    "--samples", default=0, help="dop1: draw N fragments of each depth past --max-depth, up to 14."
)
@count_option("--seed", default=0, help="Seeds whatever is random.")
@count_option(
    "--max-fragments",
    default=None,
    help="pdop: add only the N with the highest scores to the PCFG.",
)
@click.option(
    "--bias",
    type=click.FloatRange(min=0),
    metavar="B",
    help="pdop: the score that a fragment loses to its parts in each round.  [default: 1]",
)
@click.option(
    "--learning-rate",
    type=click.FloatRange(0, 1, min_open=True),
    metavar="GAMMA",
    help="pdop: the share of a fragment's deviation that a round moves.  [default: 0.1]",
)
@count_option(
    "--max-span",
    least=1,
    default=None,
    help="goodman: cut fragments at nodes of more words.  [default: 20 for bod01]",
)
@click.option(
    "--split-cycles",
    type=click.IntRange(0, MAX_CYCLES),
    metavar="N",
    default=0,
    help="Split the labels into substates N times. The binarization's defaults are then "
    "right, H=0 and P=0.",
)
@click.option(
    "--splitter",
    type=click.Choice(SPLITTERS),
    default=SPLITTERS[0],
    show_default=True,
    help="The program that finds the substates.",
)
@click.option("--tagger", is_flag=True, help="Reweight each word's tags by a log-linear tagger.")
@click.option(
    "--member",
    "members",
    multiple=True,
    metavar="MODEL[:KEY=VALUE,...]",
    help="Add a grammar to an ensemble. The keys are binarize, H, P, split-cycles, seed and "
    "estimator.",
)
@options_for(Preparation, "preparation")
@profile_options
@treebank_options
@jobs_option
@scheduler_option
def train(
    treebanks: tuple[str, ...],
    output: str,
    members: tuple[str, ...],
    preparation: Preparation,
    profile: "Profile",
    reading: "ReadOptions",
    jobs: int | None,
    **options: Any,
) -> None:
    """Train a parser on treebanks.

    A TREEBANK is a file (plain, .gz, .bz2, .xz), a folder, or - for stdin. The defaults are the
    2011 paper's base model, and --preset best is the most accurate.
    """
    if output == "-":
        raise click.UsageError("a model cannot go to stdout: give -o FILE")
    from ddop_bridge.api.presets import train_preset
    from ddop_bridge.ensemble.settings import member_settings
    from ddop_bridge.models.settings import TrainingSettings, default_binarization
    from ddop_bridge.prepare.reading import read_clean
    from ddop_bridge.support.files import check_writable

    source = click.get_current_context().get_parameter_source
    given = {
        name: value
        for name, value in asdict(preparation.binarization).items()
        if source(name) is not click.core.ParameterSource.DEFAULT
    }
    binarization = replace(default_binarization(options["split_cycles"]), **given)
    settings = TrainingSettings(
        binarization=binarization,
        members=" ".join(members),
        rare_below=preparation.rare_below,
        **options,
    )
    member_settings(settings)  # a mistake in them shows before the trees are read
    check_writable(output, inputs=treebanks)
    model = train_preset(read_clean(treebanks, profile, reading), profile, settings, jobs)
    model.save(output)
    trees, listed = model.statistics["trees"], model.statistics.get("fragments")
    fragments = "all" if listed is None else f"{listed:,}"
    more = f", and {len(model.members)} more grammar(s)" if model.members else ""
    logger.info("wrote %s: %s fragments from %s trees%s", output, fragments, f"{trees:,}", more)
