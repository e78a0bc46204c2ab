"""The preset `best`: a tagger and an ensemble, with a vote that is tuned on held-out trees."""

import math
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ddop_bridge.api.sentence_parser import SentenceParser
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.engines.votes import EnsembleAnalysis
from ddop_bridge.evaluation.scorer import score_trees
from ddop_bridge.grammar.members import Voting
from ddop_bridge.grammar.model import Model
from ddop_bridge.grammar.settings import TrainingSettings
from ddop_bridge.grammar.training import train_model
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.objectives.brackets import BracketPosteriors, ballots_of, combined
from ddop_bridge.objectives.max_constituents import best_bracketing
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.support.arrays import Flags, Floats, offsets_of
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.progress import progress
from ddop_bridge.support.threads import ordered_map
from ddop_bridge.treebank.arrays import count_per_tree, select_trees
from ddop_bridge.treebank.trees import NO_WORD, FlatTree, Treebank

_SEEDS = 4  # split PCFGs for each direction
_MOST_HELD_OUT, _LEAST_HELD_OUT, _HELD_OUT_SHARE = 1000, 20, 0.1
_LONGEST_HELD_OUT = 60  # words
# In order of preference: held-out scores that tie should leave lambda near its usual best.
_LAMBDAS = (0.8, 0.9, 0.7, 1.0, 0.6, 1.15, 0.5)
_MIXING_ROUNDS = 200


class _Ballots(NamedTuple):
    gold: FlatTree
    table: BracketPosteriors  # with a row for each grammar


def train_best(
    clean: Treebank, profile: Profile, settings: TrainingSettings, jobs: int | None
) -> Model:
    """A smaller ensemble, with one grammar of each kind, is trained first for the tuning."""
    if settings.members or settings.split_cycles:
        raise DdopError("the preset best chooses its own members and split cycles")
    kinds = _kinds_of_member(clean, settings.seed)

    def train(trees: Treebank, members: list[str]) -> Model:
        spelled = replace(settings, preset="paper", tagger=True, members=" ".join(members))
        return train_model(trees, profile, spelled, jobs)

    sizes = np.array([1, *map(len, kinds)])
    shares: Floats = np.ones(len(sizes))
    mistake_cost = _LAMBDAS[0]
    is_held_out = _held_out(clean, settings.seed)
    if is_held_out.any():
        trial = train(select_trees(clean, ~is_held_out), [kind[0] for kind in kinds])
        if polled := _poll(trial, select_trees(clean, is_held_out), jobs):
            shares = _mixture(polled, trial.grammar.labels.categories)
            mistake_cost = _best_lambda(polled, shares, trial)
    model = train(clean, [member for kind in kinds for member in kind])
    voting = Voting(np.repeat(shares / shares.sum() / sizes, sizes), np.array([mistake_cost]))
    settings = replace(model.settings, preset="best")
    return replace(model, settings=settings, extras={**model.extras, "voting": voting})


def _kinds_of_member(clean: Treebank, seed: int) -> list[list[str]]:
    """A cycle gives half as many substates again, and needs four or five times the words."""
    words = np.count_nonzero(clean.word != NO_WORD)
    cycles = min(max(round(4 + math.log(words / 25_000, 4.5)), 2), 6)
    kinds = [[f"double-dop:split-cycles={max(cycles - 3, 1)}"]]
    for first, direction in enumerate(("right", "left")):
        seeds = range(2 * _SEEDS * seed + first, 2 * _SEEDS * (seed + 1), 2)
        kinds.append([f"pcfg:binarize={direction},split-cycles={cycles},seed={s}" for s in seeds])
    return kinds


def _held_out(clean: Treebank, seed: int) -> Flags:
    short = np.flatnonzero(count_per_tree(clean, clean.word != NO_WORD) <= _LONGEST_HELD_OUT)
    count = min(int(_HELD_OUT_SHARE * len(short)), _MOST_HELD_OUT)
    chosen = np.zeros(len(clean), bool)
    if count >= _LEAST_HELD_OUT:
        chosen[np.random.default_rng(seed).choice(short, count, replace=False)] = True
    return chosen


def _poll(model: Model, held_out: Treebank, jobs: int | None) -> list[_Ballots]:
    """For the sentences on which every grammar votes."""
    parser = SentenceParser(model, "builtin", EngineSettings(), "mcp", ObjectiveSettings())

    def poll(gold: FlatTree) -> _Ballots | None:
        analysis = parser.analyse(gold.leaves())
        if not isinstance(analysis, EnsembleAnalysis):
            return None
        table, has_voted = ballots_of(analysis)
        return _Ballots(gold, table) if table and has_voted.all() else None

    polled = []
    with (
        progress("Tuning on held-out trees", len(held_out)) as advance,
        closing(ordered_map(poll, held_out, jobs)) as results,
    ):
        for ballots in results:
            polled += [ballots] if ballots else []
            advance(1)
    return polled


def _mixture(polled: list[_Ballots], categories: list[str]) -> Floats:
    """The shares whose mean posterior has the least squared error on the gold brackets."""
    is_gold = np.concatenate([_is_gold(ballots, categories) for ballots in polled])
    errors = np.minimum(np.hstack([ballots.table.posterior for ballots in polled]), 1) - is_gold
    products = errors @ errors.T
    shares = np.full(len(products), 1 / len(products))
    for _ in range(_MIXING_ROUNDS):  # exponentiated gradient descent, which keeps shares positive
        shares *= np.exp(-(products @ shares) / (np.diag(products).mean() + 1e-9))
        shares /= shares.sum()
    return shares.round(3)


def _is_gold(ballots: _Ballots, categories: list[str]) -> Flags:
    gold, table = ballots
    position = offsets_of(np.array([word is not None for word in gold.words])).tolist()
    brackets = {
        (position[node], position[end], label)
        for node, (label, word, end) in enumerate(zip(*gold, strict=True))
        if word is None
    }
    rows = zip(table.start.tolist(), table.end.tolist(), table.category.tolist(), strict=True)
    return np.array([(s, e, categories[category]) in brackets for s, e, category in rows], bool)


def _best_lambda(polled: list[_Ballots], shares: Floats, model: Model) -> float:
    categories = model.grammar.labels.categories
    golds = [ballots.gold for ballots in polled]
    posteriors = [combined(ballots.table, shares) for ballots in polled]

    def f1(mistake_cost: float) -> float:
        chosen = (best_bracketing(one, categories, mistake_cost) for one in posteriors)
        parses = [one.tree(gold.leaves()) for one, gold in zip(chosen, golds, strict=True)]
        return score_trees(golds, parses, model.profile).f1

    return max(_LAMBDAS, key=f1)
