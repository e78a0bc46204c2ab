"""Several grammars over one sentence. Each gives the posteriors of its nodes as a vote."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ddop_bridge.engines.builtin.engine import BuiltinEngine, ForestParser
from ddop_bridge.engines.builtin.pruning import FIRST_PASS_LENIENCY, Pruner
from ddop_bridge.engines.builtin.survivors import Survivors
from ddop_bridge.engines.interface import Analysis, EngineSettings, NodePosteriors
from ddop_bridge.ensemble.shared_pass import SharedPass
from ddop_bridge.ensemble.voting import EnsembleAnalysis, Vote
from ddop_bridge.forest.chart import AT_CELL, ENTRY, LEFT_CELL, Chart
from ddop_bridge.grammar.lexicon import Lattice, Lexicon
from ddop_bridge.grammar.matching import ForestTooLarge
from ddop_bridge.grammar.retagging import Retagger
from ddop_bridge.models.latent.posteriors import LatentScorer
from ddop_bridge.models.latent.unfolding import unfold
from ddop_bridge.storage.model import Model
from ddop_bridge.support.arrays import NONE, Floats, Ints

_LEAST_POSTERIOR = 1e-7


class _Work:
    """What the grammars share while they parse one sentence."""

    def __init__(
        self, word: Ints, belief: Floats, threshold: float, survivors: dict[Pruner, Survivors]
    ) -> None:
        self.word, self.belief, self.threshold, self.survivors = word, belief, threshold, survivors
        self._done: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._done:
            self._done[key] = make()
        return self._done[key]


class _Voter:
    def __init__(self, model: Model, settings: EngineSettings) -> None:
        self.engine = BuiltinEngine(model, settings)
        self.retagger = Retagger(model, Lexicon(model))
        self._parser: ForestParser = self.engine.parser
        self._binarization = model.settings.binarization
        latent = model.extras.get("substates")
        self._scorer = LatentScorer(latent.grammar, model.grammar.pcfg) if latent else None

    def _pruned(self, work: _Work, lattice: Lattice, threshold: float) -> tuple[Chart, Ints] | None:
        pruner = self._parser.pruner
        if pruner not in work.survivors:
            return None
        pruned = pruner.second_pass(lattice, threshold, work.survivors[pruner])
        # Rarely the other grammars are so much likelier that they crowd out all of this one.
        return pruned or pruner.chart(lattice, threshold)

    def analyse(self, work: _Work, lattice: Lattice) -> Analysis | None:
        try:
            found = self._parser.match(lattice, self._pruned(work, lattice, work.threshold))
        except ForestTooLarge:
            return None
        return found and self.engine.finished(found)

    def vote(self, work: _Work, known: Analysis | None = None) -> Vote | None:
        if self._scorer:
            return self._vote_by_substates(self._scorer, work)
        found = known or self.analyse(work, self.retagger.believing(work.word, work.belief))
        return Vote(found.labels, found.node_posteriors()) if found else None

    def _vote_by_substates(self, scorer: LatentScorer, work: _Work) -> Vote | None:
        labels, pcfg = self._parser.grammar.labels, self._parser.grammar.pcfg
        # Split PCFGs from different seeds refine one PCFG, so they share its chart too.
        shared = work.once((self._binarization, len(pcfg.parent)), lambda: self._unfolded(work))
        if shared is None:
            return None
        lattice, graph, label, (start, end) = shared
        found = scorer.posteriors(graph, lattice.production, lattice.probability)
        if found is None:
            return None
        kept = np.flatnonzero(found.edge > _LEAST_POSTERIOR)
        columns: list[Any] = [start, end, label, found.height, found.edge]
        return Vote(labels, NodePosteriors(*(column[kept] for column in columns)))

    def _unfolded(self, work: _Work) -> tuple[Any, ...] | None:
        labels, pcfg = self._parser.grammar.labels, self._parser.grammar.pcfg
        lattice = self.retagger.believing(work.word, work.belief)
        try:
            threshold = work.threshold * FIRST_PASS_LENIENCY  # this PCFG knows as little
            pruned = self._pruned(work, lattice, threshold)
        except ForestTooLarge:
            return None
        if pruned is None:
            return None
        edges, spans = pruned[0].edges, pruned[1]
        graph = unfold(edges, lattice.label, pcfg, labels.root, self._parser.most_unaries)
        is_lexical, label = edges[:, LEFT_CELL] == NONE, np.empty(len(edges), np.int32)
        label[is_lexical] = lattice.label[edges[is_lexical, ENTRY]]
        label[~is_lexical] = pcfg.parent[edges[~is_lexical, ENTRY]]
        return lattice, graph, label, spans.take(edges[:, AT_CELL], axis=0).T


class EnsembleEngine:
    name = "builtin"

    def __init__(self, model: Model, settings: EngineSettings) -> None:
        self._voters = [_Voter(member, settings) for member in (model, *model.members)]
        self._threshold = max(voter.engine.threshold for voter in self._voters)
        self._pass = SharedPass([voter.engine.parser for voter in self._voters])
        voting = model.extras.get("voting")
        self._weights = voting.weight if voting else np.ones(len(self._voters))
        self._rescorer = model.extras.get("rescorer")

    def analyse(self, lattice: Lattice) -> Analysis | None:
        first, *others = self._voters
        survivors = self._pass.survivors(lattice, self._threshold)
        # The first grammar's lattice already holds the tagger's opinion and any given tags.
        work = _Work(lattice.word, first.retagger.belief(lattice), self._threshold, survivors)
        own = first.analyse(work, lattice)
        if (found := own or first.engine.analyse(lattice)) is None:
            return None

        def poll() -> list[Vote | None]:
            return [first.vote(work, own), *(voter.vote(work) for voter in others)]

        return EnsembleAnalysis(found, self._weights, poll, self._rescorer)

    def close(self) -> None:
        pass
