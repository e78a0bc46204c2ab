"""What an ensemble says about trees that it was not trained on."""

from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.engine import BuiltinEngine
from ddop_bridge.engines.interface import Found
from ddop_bridge.engines.settings import EngineSettings
from ddop_bridge.ensemble.analysing import Analyser
from ddop_bridge.ensemble.pieces import Pieces
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.ensemble.voting import VotedAnalysis, aligned
from ddop_bridge.grammar.brackets import BracketPosteriors
from ddop_bridge.support.arrays import Flags
from ddop_bridge.support.progress import progress
from ddop_bridge.support.workers import batched_map
from ddop_bridge.treebank.arrays import count_per_tree
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import NO_WORD, FlatTree, Treebank

_MOST, _LEAST, _SHARE = 1000, 20, 0.1  # of the trees that are held out
_LONGEST = 60  # words
_BATCH = 16


class Ballots(NamedTuple):
    gold: FlatTree
    forms: list[str]  # its normalised words
    table: BracketPosteriors  # with a row for each voter
    is_gold: Flags  # per bracket of the table


def held_out_trees(clean: Treebank, seed: int) -> Flags:
    """The trees that tuning uses, which a small treebank cannot spare."""
    short = np.flatnonzero(count_per_tree(clean, clean.word != NO_WORD) <= _LONGEST)
    count = min(int(_SHARE * len(short)), _MOST)
    chosen = np.zeros(len(clean), bool)
    if count >= _LEAST:
        chosen[np.random.default_rng(seed).choice(short, count, replace=False)] = True
    return chosen


def poll(
    model: Ensemble, held_out: Treebank, jobs: int | None, settings: EngineSettings | None = None
) -> Generator[Ballots, None, None]:
    """For the sentences on which every voter has an opinion."""
    analyser = Analyser(model, BuiltinEngine(model.first, settings or EngineSettings()))
    categories = model.first.grammar.labels.categories

    def ballots_on(gold: FlatTree, found: Found | Pieces | None) -> Ballots | None:
        if not (isinstance(found, Found) and isinstance(found.analysis, VotedAnalysis)):
            return None
        votes = found.analysis.votes()
        if not all(votes):
            return None
        table = aligned([vote for vote in votes if vote])
        return Ballots(gold, found.analysis.forms, table, gold_brackets(gold, table, categories))

    def of_batch(golds: list[FlatTree]) -> list[Ballots | None]:
        return list(
            map(ballots_on, golds, analyser.search([Sentence(g.leaves()) for g in golds], False))
        )

    with (
        progress("Parsing held-out trees", len(held_out)) as advance,
        closing(batched_map(of_batch, held_out, jobs, _BATCH)) as results,
    ):
        for ballots in results:
            if ballots:
                yield ballots
            advance(1)


def gold_brackets(gold: FlatTree, table: BracketPosteriors, categories: list[str]) -> Flags:
    """Which of the table's brackets the tree has."""
    nodes = zip(gold.spans(), gold.labels, gold.words, strict=True)
    brackets = {(*span, label) for span, label, word in nodes if word is None}
    rows = zip(table.start.tolist(), table.end.tolist(), table.category.tolist(), strict=True)
    return np.array([(s, e, categories[category]) in brackets for s, e, category in rows], bool)
