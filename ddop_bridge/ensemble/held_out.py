"""What an ensemble says about trees that it was not trained on."""

from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ddop_bridge.api.sentence_parser import SentenceParser
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.ensemble.voting import EnsembleAnalysis
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.objectives.brackets import BracketPosteriors, ballots_of
from ddop_bridge.storage.model import Model
from ddop_bridge.support.arrays import Flags
from ddop_bridge.support.progress import progress
from ddop_bridge.support.threads import ordered_map
from ddop_bridge.treebank.trees import FlatTree, Treebank


class Ballots(NamedTuple):
    gold: FlatTree
    forms: list[str]  # its normalised words
    table: BracketPosteriors  # with a row for each grammar
    is_gold: Flags  # per bracket of the table


def poll(model: Model, held_out: Treebank, jobs: int | None) -> Generator[Ballots, None, None]:
    """For the sentences on which every grammar votes."""
    parser = SentenceParser(model, "builtin", EngineSettings(), "mcp", ObjectiveSettings())
    categories = model.grammar.labels.categories

    def ballots_on(gold: FlatTree) -> Ballots | None:
        analysis = parser.analyse(gold.leaves())
        if not isinstance(analysis, EnsembleAnalysis):
            return None
        table, has_voted = ballots_of(analysis)
        if not (table and has_voted.all()):
            return None
        return Ballots(gold, analysis.forms, table, _is_gold(gold, table, categories))

    with (
        progress("Parsing held-out trees", len(held_out)) as advance,
        closing(ordered_map(ballots_on, held_out, jobs)) as results,
    ):
        for ballots in results:
            if ballots:
                yield ballots
            advance(1)


def _is_gold(gold: FlatTree, table: BracketPosteriors, categories: list[str]) -> Flags:
    nodes = zip(gold.spans(), gold.labels, gold.words, strict=True)
    brackets = {(*span, label) for span, label, word in nodes if word is None}
    rows = zip(table.start.tolist(), table.end.tolist(), table.category.tolist(), strict=True)
    return np.array([(s, e, categories[category]) in brackets for s, e, category in rows], bool)
