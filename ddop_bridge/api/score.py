"""The probability of given trees, from Python."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice

from ddop_bridge.api.members import plain_member
from ddop_bridge.api.prepare import TreesOrPaths, as_full_trees
from ddop_bridge.api.tree_scoring import ModelScorer
from ddop_bridge.grammar.tree_score import TreeScore
from ddop_bridge.storage.model import Model, load
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.settings import whole_number
from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.sources import ReadOptions

_BATCH = 64
_EMPTY = TreeScore(-math.inf, "the tree is empty, or was skipped")


def score(
    model: Model | PathLike,
    trees_or_paths: TreesOrPaths,
    *,
    tagged: bool = False,
    member: int | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> list[TreeScore]:
    """What `ddop score` prints: for each tree its `log_probability`, and `why_zero` if it has none.

    The trees are `nltk.Tree`s or treebank files, and are cleaned as the model's own were.
    """
    chosen = scoring_model(model, member)
    reading = ReadOptions(input_format, encoding, skip_bad)
    trees = as_full_trees(trees_or_paths, chosen.first.profile, reading)
    return [one for _, one in scored(chosen, trees, bool(tagged))]


def scoring_model(model: Model | PathLike, member: int | None) -> Model:
    """The model itself, or one of its grammars alone, as `ddop export` writes it."""
    loaded = model if isinstance(model, Model) else load(model)
    return loaded if member is None else plain_member(loaded, whole_number("member", member))


def scored(
    model: Model, trees: Iterable[FullTree], tagged: bool
) -> Iterator[tuple[FullTree, TreeScore]]:
    """Each clean tree with its score, in order."""
    scorer, remaining = ModelScorer(model), iter(trees)
    while batch := list(islice(remaining, _BATCH)):
        shaped = [scorer.as_trained(tree) for tree in batch if tree.words]
        scores = iter(scorer.of_own_words(shaped, tagged) if shaped else ())
        yield from ((tree, next(scores) if tree.words else _EMPTY) for tree in batch)
