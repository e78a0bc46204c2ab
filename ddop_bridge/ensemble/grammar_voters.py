"""Grammars as voters. They share the tagger's opinion and the first pruning pass."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.engine import BuiltinEngine
from ddop_bridge.engines.builtin.pruning import FIRST_PASS_LENIENCY, Pruner
from ddop_bridge.engines.builtin.survivors import Survivors
from ddop_bridge.engines.interface import Analysis
from ddop_bridge.ensemble.shared_pass import SharedPass
from ddop_bridge.ensemble.voter import Batch, Voter, Votes
from ddop_bridge.forest.chart import AT_CELL, ENTRY, LEFT_CELL, Chart
from ddop_bridge.grammar.brackets import NodePosteriors, summed_brackets
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.matching import ForestTooLarge
from ddop_bridge.models.latent.posteriors import LatentScorer
from ddop_bridge.models.latent.unfolding import unfold
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.support.arrays import NONE, Floats, Ints
from ddop_bridge.treebank.sentences import Sentence

_LEAST_POSTERIOR = 1e-7


class Start(NamedTuple):
    """What all the grammars start from, on one sentence."""

    lattice: Lattice  # the first grammar's, which holds the tagger's opinion and any given tags
    belief: Floats  # that opinion, by position and category
    threshold: float
    survivors: dict[Pruner, Survivors]
    first: Analysis | None = None  # by the first grammar

    def lattice_for(self, engine: BuiltinEngine) -> Lattice:
        return engine.retagger.believing(self.lattice.word, self.belief)

    def pruned(
        self, engine: BuiltinEngine, lattice: Lattice, leniency: float = 1.0
    ) -> tuple[Chart, Ints] | None:
        pruner, threshold = engine.parser.pruner, self.threshold * leniency
        if pruner not in self.survivors:
            return None
        pruned = pruner.second_pass(lattice, threshold, self.survivors[pruner])
        # Rarely the other grammars are so much likelier that they crowd out all of this one.
        return pruned or pruner.chart(lattice, threshold)

    def analysis(self, engine: BuiltinEngine, lattice: Lattice) -> Analysis | None:
        try:
            found = engine.parser.match(lattice, self.pruned(engine, lattice))
        except ForestTooLarge:
            return None
        return found and engine.finished(found)


class Grammars:
    """All the grammars of an ensemble. `first` is the engine of `grammars[0]`."""

    def __init__(
        self, grammars: Sequence[TrainedGrammar], first: BuiltinEngine,
        lattice_of: Callable[[Sentence], Lattice],
    ) -> None:  # fmt: skip
        self.first, self._lattice_of = first, lattice_of
        self.engines = {grammars[0]: first}
        self.engines |= {one: BuiltinEngine(one, first.settings) for one in grammars[1:]}
        self._threshold = max(engine.threshold for engine in self.engines.values())
        self._pass = SharedPass([engine.parser for engine in self.engines.values()])

    def voter(self, trained: TrainedGrammar) -> Voter:
        return (LatentVoter if trained.settings.is_split_pcfg else FragmentVoter)(trained, self)

    def starts(self, batch: Batch) -> list[Start]:
        return batch.once(self, lambda: list(map(self._start, batch.sentences)))

    def _start(self, sentence: Sentence) -> Start:
        lattice = self._lattice_of(sentence)
        survivors = self._pass.survivors(lattice, self._threshold)
        start = Start(lattice, self.first.retagger.belief(lattice), self._threshold, survivors)
        return start._replace(first=start.analysis(self.first, lattice))


class FragmentVoter:
    """Votes by the posteriors in a grammar's forest of derivations."""

    def __init__(self, trained: TrainedGrammar, grammars: Grammars) -> None:
        self._grammars, self._engine = grammars, grammars.engines[trained]

    def vote(self, batch: Batch) -> Votes:
        analyses = map(self._analysis, self._grammars.starts(batch))
        return [found.bracket_posteriors() if found else None for found in analyses]

    def _analysis(self, start: Start) -> Analysis | None:
        known = start.first if self._engine is self._grammars.first else None
        return known or start.analysis(self._engine, start.lattice_for(self._engine))


class LatentVoter:
    """Votes by the posteriors of a split PCFG, summed over its substates."""

    def __init__(self, trained: TrainedGrammar, grammars: Grammars) -> None:
        self._grammars, self._engine = grammars, grammars.engines[trained]
        self._labels, self._pcfg = trained.grammar.labels, trained.grammar.pcfg
        self._scorer = LatentScorer(trained.extras["substates"], self._pcfg)
        # Split PCFGs from different seeds refine one PCFG, so they share its chart too.
        self._chart_key = trained.settings.binarization, trained.settings.smoothing

    def vote(self, batch: Batch) -> Votes:
        starts = self._grammars.starts(batch)
        charts = batch.once(self._chart_key, lambda: list(map(self._unfolded, starts)))
        return [self._posteriors(*chart) if chart else None for chart in charts]

    def _posteriors(self, lattice: Lattice, graph: Any, label: Ints, spans: Ints) -> Any:
        found = self._scorer.posteriors(graph, lattice.production, lattice.probability)
        if found is None:
            return None
        kept = np.flatnonzero(found.edge > _LEAST_POSTERIOR)
        columns: list[Any] = [*spans, label, found.height, found.edge]
        return summed_brackets(self._labels, NodePosteriors(*(column[kept] for column in columns)))

    def _unfolded(self, start: Start) -> tuple[Any, ...] | None:
        lattice = start.lattice_for(self._engine)
        try:  # this PCFG knows as little as the first pass
            pruned = start.pruned(self._engine, lattice, FIRST_PASS_LENIENCY)
        except ForestTooLarge:
            return None
        if pruned is None:
            return None
        edges, spans, most_unaries = pruned[0].edges, pruned[1], self._engine.parser.most_unaries
        graph = unfold(edges, lattice.label, self._pcfg, self._labels.root, most_unaries)
        is_lexical, label = edges[:, LEFT_CELL] == NONE, np.empty(len(edges), np.int32)
        label[is_lexical] = lattice.label[edges[is_lexical, ENTRY]]
        label[~is_lexical] = self._pcfg.parent[edges[~is_lexical, ENTRY]]
        return lattice, graph, label, spans.take(edges[:, AT_CELL], axis=0).T
