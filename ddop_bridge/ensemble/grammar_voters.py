"""Grammars as voters. They share the tagger's opinion and the first pruning pass."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.engine import BuiltinEngine
from ddop_bridge.engines.builtin.pruning import FIRST_PASS_LENIENCY, Pruner
from ddop_bridge.engines.builtin.survivors import Survivors
from ddop_bridge.engines.interface import Analysis
from ddop_bridge.ensemble.pieces import Budgets
from ddop_bridge.ensemble.shared_pass import SharedPass
from ddop_bridge.ensemble.voter import Batch, Voter, Votes
from ddop_bridge.forest.budget import UNLIMITED, Budget, OverBudget
from ddop_bridge.forest.chart import AT_CELL, ENTRY, LEFT_CELL, Chart
from ddop_bridge.grammar.brackets import NodePosteriors, summed_brackets
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.matching import ForestTooLarge
from ddop_bridge.models.latent.posteriors import LatentScorer, Posteriors
from ddop_bridge.models.latent.unfolding import Hypergraph, unfold
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.support.arrays import NONE, Floats, Ints
from ddop_bridge.treebank.sentences import Sentence

_LEAST_POSTERIOR = 1e-7
_NARROW = 1e-5  # the posterior that an edge needs to stay for the later split PCFGs
_ARC_WORK, _ARC_BYTES = 50, 200  # to unfold an edge of a chart, and to keep it for the batch


class Start(NamedTuple):
    """What all the grammars start from, on one sentence."""

    lattice: Lattice  # the first grammar's, which holds the tagger's opinion and any given tags
    belief: Floats  # that opinion, by position and category
    survivors: dict[Pruner, Survivors]
    budget: Budget  # a grammar for which too little is left does not vote
    first: Analysis | None = None  # by the first grammar
    fallback: Analysis | None = None  # if that is None

    def lattice_for(self, engine: BuiltinEngine) -> Lattice:
        return engine.retagger.believing(self.lattice.word, self.belief, self.lattice.required)

    def budget_for(self, engine: BuiltinEngine) -> Budget:
        return self.budget if engine.limits_work else UNLIMITED

    def pruned(
        self, engine: BuiltinEngine, lattice: Lattice, leniency: float = 1.0
    ) -> tuple[Chart, Ints] | None:
        pruner, threshold = engine.parser.pruner, engine.threshold * leniency
        if pruner not in self.survivors:
            return None
        pruned = pruner.second_pass(
            lattice, threshold, self.survivors[pruner], self.budget_for(engine)
        )
        # Rarely the other grammars are so much likelier that they crowd out all of this one.
        return pruned or pruner.chart(lattice, threshold, self.budget_for(engine))

    def analysis(self, engine: BuiltinEngine, lattice: Lattice) -> Analysis | None:
        try:
            found = engine.parser.match(
                lattice, self.pruned(engine, lattice), self.budget_for(engine)
            )
        except ForestTooLarge:
            return None
        return found and engine.finished(found)


class Grammars:
    """All the grammars of an ensemble. `first` is the engine of `grammars[0]`.

    With `narrows`, the first split PCFG over a chart prunes it for the others.
    """

    def __init__(
        self, grammars: Sequence[TrainedGrammar], first: BuiltinEngine,
        lattice_of: Callable[[Sentence], Lattice], narrows: bool = False,
    ) -> None:  # fmt: skip
        self.first, self._lattice_of, self.narrows = first, lattice_of, narrows
        self.engines = {grammars[0]: first}
        self.engines |= {one: BuiltinEngine(one, first.settings) for one in grammars[1:]}
        self._threshold = min(engine.threshold for engine in self.engines.values())
        self._pass = SharedPass([engine.parser for engine in self.engines.values()])

    def voter(self, trained: TrainedGrammar) -> Voter:
        return (LatentVoter if trained.settings.is_split_pcfg else FragmentVoter)(trained, self)

    def starts(self, batch: Batch, budgets: Sequence[Budgets] = ()) -> list[Start | None]:
        """None for a sentence that is over its first budget. The first call sets the budgets."""
        each = budgets or [Budgets()] * len(batch.sentences)
        return batch.once(self, lambda: list(map(self._start, batch.sentences, each)))

    def _start(self, sentence: Sentence, budgets: Budgets) -> Start | None:
        lattice = self._lattice_of(sentence)
        try:
            survivors = self._pass.survivors(lattice, self._threshold, budgets.first)
            start = Start(lattice, self.first.retagger.belief(lattice), survivors, budgets.first)
            first = start.analysis(self.first, lattice)
            fallback = None if first else self.first.analyse(lattice, budgets.first)
        except OverBudget:
            return None
        return start._replace(budget=budgets.members, first=first, fallback=fallback)


class FragmentVoter:
    """Votes by the posteriors in a grammar's forest of derivations."""

    def __init__(self, trained: TrainedGrammar, grammars: Grammars) -> None:
        self._grammars, self._engine = grammars, grammars.engines[trained]

    def vote(self, batch: Batch) -> Votes:
        analyses = (start and self._analysis(start) for start in self._grammars.starts(batch))
        return [found.bracket_posteriors() if found else None for found in analyses]

    def _analysis(self, start: Start) -> Analysis | None:
        known = start.first if self._engine is self._grammars.first else None
        try:
            return known or start.analysis(self._engine, start.lattice_for(self._engine))
        except OverBudget:
            return None


class _Unfolded(NamedTuple):
    """One sentence's chart, as split PCFGs read it."""

    lattice: Lattice
    edges: Ints
    spans: Ints  # by cell
    budget: Budget
    graph: Hypergraph
    columns: list[Ints]  # by edge: its start, its end and its label
    is_narrowed: bool = False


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
        charts = batch.once(self._chart_key, lambda: [one and self._pruned(one) for one in starts])
        votes: Votes = [None] * len(charts)
        for at, chart in enumerate(charts):
            if not (found := chart and self._posteriors(chart)):
                continue
            kept = np.flatnonzero(found.edge > _LEAST_POSTERIOR)
            nodes = NodePosteriors._make(
                c[kept] for c in (*chart.columns, found.height, found.edge)
            )
            votes[at] = summed_brackets(self._labels, nodes)
            if self._grammars.narrows and not chart.is_narrowed:
                edges = chart.edges[found.edge > _NARROW]
                narrow = self._unfolded(chart.lattice, edges, chart.spans, chart.budget)
                charts[at] = (narrow if narrow.graph.goal else chart)._replace(is_narrowed=True)
        return votes

    def _posteriors(self, chart: _Unfolded) -> Posteriors | None:
        lattice = chart.lattice
        try:
            return self._scorer.posteriors(
                chart.graph, lattice.production, lattice.probability, chart.budget
            )
        except OverBudget:
            return None

    def _pruned(self, start: Start) -> _Unfolded | None:
        lattice = start.lattice_for(self._engine)
        try:  # this PCFG knows as little as the first pass
            pruned = start.pruned(self._engine, lattice, FIRST_PASS_LENIENCY)
            start.budget.spend(len(pruned[0].edges) if pruned else 0, _ARC_WORK, _ARC_BYTES)
        except (ForestTooLarge, OverBudget):
            return None
        return pruned and self._unfolded(lattice, pruned[0].edges, pruned[1], start.budget)

    def _unfolded(self, lattice: Lattice, edges: Ints, spans: Ints, budget: Budget) -> _Unfolded:
        most_unaries = self._engine.parser.most_unaries
        graph = unfold(edges, lattice.label, self._pcfg, self._labels.root, most_unaries)
        if len(lattice.required):
            from ddop_bridge.models.latent.conditioning import conditioned_graph

            graph = conditioned_graph(graph, spans, self._labels.category, lattice.required)
        is_lexical, label = edges[:, LEFT_CELL] == NONE, np.empty(len(edges), np.int32)
        label[is_lexical] = lattice.label[edges[is_lexical, ENTRY]]
        label[~is_lexical] = self._pcfg.parent[edges[~is_lexical, ENTRY]]
        columns = [*spans.take(edges[:, AT_CELL], axis=0).T, label]
        return _Unfolded(lattice, edges, spans, budget, graph, columns)
