"""A model, an engine and an objective put together. It does without NLTK, which is slow to load."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ddop_bridge.api.engine_choice import start_engine
from ddop_bridge.api.result import Parse
from ddop_bridge.engines.interface import Found
from ddop_bridge.engines.settings import BlockEngineSettings, EngineSettings
from ddop_bridge.ensemble.analysing import Analyser
from ddop_bridge.ensemble.annotation import annotated
from ddop_bridge.ensemble.pieces import Pieces
from ddop_bridge.objectives.bracketing import Bracketing, side_by_side
from ddop_bridge.objectives.choosing import Chooser, make_chooser
from ddop_bridge.objectives.settings import ObjectiveSettings
from ddop_bridge.prepare.block_labels import has_blocks
from ddop_bridge.storage.model import Model
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import FlatTree

logger = logging.getLogger(__name__)


class SentenceParser:
    """Parses sentences, on several threads if need be. Close it: an engine may hold processes.

    Without `rates` it saves the time for confidences, and its parses have none.
    """

    def __init__(
        self, model: Model, engine: EngineSettings, objective: ObjectiveSettings, rates: bool = True
    ) -> None:
        self.model, self.objective_settings, self._rates = model, objective, rates
        if model.settings.crossing and has_blocks(model.first.grammar.labels.categories):
            engine = BlockEngineSettings.of(engine.flat())
        self._choose = chooser_for(model, objective, engine)
        self.engine = start_engine(model, engine, objective.objective)
        # What `auto` came to here holds for every copy, whatever is installed where that runs.
        self.engine_settings = replace(engine, engine=self.engine.name)
        self.search = Analyser(model, self.engine).search

    def __reduce__(self) -> tuple[Any, ...]:
        settings = self.engine_settings, self.objective_settings, self._rates
        return SentenceParser, (self.model, *settings)

    def close(self) -> None:
        """Stop the engine's processes, and remove its files."""
        self.engine.close()

    def parse(self, batch: Sequence[Sentence]) -> Iterator[Parse]:
        """The result for each sentence, in order."""
        return map(self.choose, batch, self.search(batch))

    def choose(
        self, sentence: Sentence, found: Found | Pieces | None, by: Chooser | None = None
    ) -> Parse:
        """Pick the tree from what `search` found. If that is nothing, the tree is flat.

        `by` stands in for the parser's own objective.
        """
        parse = self._chosen(sentence, found, by)
        if self._rates:
            from ddop_bridge.api.rating import with_confidence

            parse = with_confidence(parse, found, self.model)
        return parse

    def _chosen(
        self, sentence: Sentence, found: Found | Pieces | None, by: Chooser | None
    ) -> Parse:
        first = self.model.first
        if not sentence.words:
            return Parse(FlatTree([], [], []))
        if found is None:
            return self._underived(self._flat(sentence).tree(sentence.words), "flat")
        if isinstance(found, Pieces):
            choose = by or self._choose
            parts = (choose(*one) if one else self._flat(piece) for piece, one in found.parts)
            return self._underived(side_by_side(parts).tree(sentence.words), "pieces")
        tree, analysis = (by or self._choose)(*found).tree(sentence.words), found.analysis
        scorer, lattice = analysis.scorer, found.lattice

        def score() -> float:
            return scorer(tree) if scorer else first.scorer.log_probability(tree, lattice)

        sums = analysis.log_probability(), analysis.summed_derivations()
        return Parse(tree, score, analysis.fallback, *sums, first.profile, self._annotated(tree))

    def _underived(self, tree: FlatTree, fallback: str) -> Parse:
        profile = self.model.first.profile
        return Parse(tree, None, fallback, _profile=profile, _full=self._annotated(tree))

    def _annotated(self, tree: FlatTree) -> FullTree | None:
        return annotated(self.model, tree) if self.model.settings.annotates else None

    def _flat(self, sentence: Sentence) -> Bracketing:
        return Bracketing(self.model.first.lexicon.commonest_tags(sentence), [])


def chooser_for(model: Model, settings: ObjectiveSettings, engine: EngineSettings) -> Chooser:
    """The objective made ready for this model, with the lambda that it tuned if none is given."""
    if model.votes and (settings.objective, settings.mcp_unit) != ("mcp", "label"):
        if model.first.settings.is_split_pcfg:
            raise DdopError("a split PCFG gives posteriors of labels only, so its objective is mcp")
        logger.warning("only mcp over labels combines an ensemble; using its first grammar alone")
    if model.voting and settings.mistake_cost is None:
        settings = replace(settings, mistake_cost=model.voting.mistake_cost.item())
    return make_chooser(model.first, settings, engine, model.settings.crossing)
