"""Scoring parses from Python."""

import os
from collections.abc import Iterable
from typing import Any

from ddop_bridge.api.prepare import are_paths, flattened
from ddop_bridge.evaluation.inputs import EMPTY_TREE, Trees, trees_in_files, trees_in_memory
from ddop_bridge.evaluation.parameters import parameters_for, read_parameters
from ddop_bridge.evaluation.scorer import Scorer
from ddop_bridge.evaluation.scores import Scores
from ddop_bridge.prepare.profile import DEFAULT_PROFILE, Profile, load_profile
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.files import PathLike
from ddop_bridge.treebank.sources import ReadOptions


def evaluate(
    gold: PathLike | Iterable[Any],
    parses: PathLike | Iterable[Any],
    *,
    profile: PathLike | Profile = DEFAULT_PROFILE,
    param: PathLike | None = None,
    evalb: bool = False,
    input_format: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> Scores:
    """Score `parses` against `gold`, as `ddop eval` does.

    Each is a path, an `nltk.Tree`, or several of either. None stands for a failed parse.
    `param` is an EVALB parameter file, and `evalb` asks for that program's own figures.
    """
    scorer = make_scorer(load_profile(profile), param, evalb, encoding)
    options = ReadOptions(input_format, encoding, skip_bad)
    gold_trees = read_trees(gold, "gold", scorer, options)
    scorer.check_profile(gold_trees)
    return scorer.score(gold_trees, read_trees(parses, "parses", scorer, options, gold_trees))


def make_scorer(
    profile: Profile, param: PathLike | None, evalb: bool, encoding: str | None
) -> Scorer:
    """The scorer for a profile, with an EVALB parameter file if one is named."""
    parameters = parameters_for(profile) if param is None else read_parameters(param, encoding)
    return Scorer(profile, parameters, evalb)


def read_trees(
    source: Any, role: str, scorer: Scorer, options: ReadOptions, gold: Trees | None = None
) -> Trees:
    """The trees to score, from paths or `nltk.Tree`s. `role` names them in errors.

    Parses keep whole the hyphenated categories that the `gold` trees have.
    """
    if isinstance(source, str | os.PathLike) or hasattr(source, "label"):
        source = [source]
    if not isinstance(source, Iterable):
        raise DdopError(f"{role}: expected paths or nltk.Trees, not {source!r:.60}")
    items = list(source)
    categories = gold.categories if gold else None
    if are_paths(items):
        # `input_format` describes the treebank. Parses are mostly brackets, whatever that is.
        if role != "gold":
            options = ReadOptions(None, options.encoding, options.skip_bad)
        return trees_in_files(items, scorer.cleaning, options, categories)
    return trees_in_memory(flattened(items, EMPTY_TREE), role, scorer.cleaning, options, categories)
