"""Scoring parses from Python."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from ddop_bridge.evaluation.inputs import EMPTY_TREE, Trees, trees_in_files, trees_in_memory
from ddop_bridge.evaluation.parameters import parameters_for, read_parameters
from ddop_bridge.evaluation.scorer import Scorer
from ddop_bridge.evaluation.scores import Scores
from ddop_bridge.prepare.profile import DEFAULT_PROFILE, Profile, load_profile
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.files import PathLike
from ddop_bridge.treebank.batches import Fault
from ddop_bridge.treebank.nltk_trees import from_nltk
from ddop_bridge.treebank.sources import ReadOptions
from ddop_bridge.treebank.trees import FlatTree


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
    return scorer.score(
        read_trees(gold, "gold", scorer, options), read_trees(parses, "parses", scorer, options)
    )


def make_scorer(
    profile: Profile, param: PathLike | None, evalb: bool, encoding: str | None
) -> Scorer:
    parameters = parameters_for(profile) if param is None else read_parameters(param, encoding)
    return Scorer(profile, parameters, evalb)


def read_trees(source: Any, role: str, scorer: Scorer, options: ReadOptions) -> Trees:
    if isinstance(source, str | os.PathLike) or hasattr(source, "label"):
        source = [source]
    if not isinstance(source, Iterable):
        raise DdopError(f"{role}: expected paths or nltk.Trees, not {source!r:.60}")
    items = list(source)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        # `input_format` describes the treebank. Parses are mostly brackets, whatever that is.
        if role != "gold":
            options = ReadOptions(None, options.encoding, options.skip_bad)
        return trees_in_files(items, scorer.cleaning, options)
    return trees_in_memory(_flattened(items), role, scorer.cleaning, options)


def _flattened(trees: list[Any]) -> Iterator[FlatTree | Fault]:
    for number, tree in enumerate(trees, 1):
        try:
            yield EMPTY_TREE if tree is None else from_nltk(tree)
        except DdopError as error:
            yield Fault(number, str(error))
