"""Time the built-in splitter, and score its grammars as parsers, cycle by cycle.

    python tools/benchmark_splitter.py TRAIN GOLD --cycles 5 --seeds 2

Parses are max constituent parses from the edge posteriors on the unsplit PCFG's pruned chart.
With several seeds, the last rows score the mean of their posteriors.
"""

import time
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from ddop_bridge.api.evaluate import evaluate
from ddop_bridge.engines.builtin.engine import ForestParser
from ddop_bridge.fragments.productions import index_productions
from ddop_bridge.grammar.lexicon import Lattice, Lexicon
from ddop_bridge.grammar.matching import AT_CELL, ENTRY, LEFT_CELL, RIGHT_CELL
from ddop_bridge.grammar.pcfg import NONE
from ddop_bridge.grammar.settings import TrainingSettings
from ddop_bridge.grammar.training import _canonical, train_model
from ddop_bridge.objectives.bracketing import Bracketing
from ddop_bridge.objectives.brackets import bracket_posteriors
from ddop_bridge.objectives.max_constituents import best_bracketing
from ddop_bridge.prepare.binarize import Binarization, binarize
from ddop_bridge.prepare.profile import DEFAULT_PROFILE, Profile, load_profile
from ddop_bridge.prepare.reading import read_clean
from ddop_bridge.refine.latent import LatentGrammar
from ddop_bridge.refine.posteriors import LatentScorer
from ddop_bridge.refine.splitter import split_grammars
from ddop_bridge.refine.unfolding import Hypergraph, unfold
from ddop_bridge.support.arrays import Floats, Ints
from ddop_bridge.treebank.nltk_trees import to_nltk
from ddop_bridge.treebank.sources import ReadOptions
from ddop_bridge.treebank.trees import Treebank


class Pruned(NamedTuple):
    lattice: Lattice
    edges: Ints
    spans: Ints
    graph: Hypergraph


class Weighted(NamedTuple):
    """What `bracket_posteriors` needs of an analysis."""

    labels: Any
    nodes: tuple[Ints, Ints, Ints, Floats, Floats]

    def node_posteriors(self) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        return self.nodes


class Bench:
    """An unsplit PCFG, its training trees, and its charts of the test sentences."""

    def __init__(
        self, train: Treebank, gold: Treebank, profile: Profile, binarization: Binarization,
        threshold: float,
    ) -> None:  # fmt: skip
        model = train_model(train, profile, TrainingSettings("pcfg", binarization=binarization))
        prepared = _canonical(binarize(model.vocabulary.replace_words(train), binarization))
        self.trees = index_productions(prepared)[1]
        self.labels, self.pcfg = model.grammar.labels, model.grammar.pcfg
        self._profile, self._gold, self._lexicon = profile, list(gold), Lexicon(model)
        self._pruner = ForestParser(model.grammar).pruner
        self._most_unaries = model.grammar[3] + 2
        self.charts = [self._pruned(tree.leaves(), threshold) for tree in self._gold]

    def _pruned(self, words: list[str], threshold: float) -> Pruned | None:
        lattice = self._lexicon.lattice(words)
        if (found := self._pruner.chart(lattice, threshold)) is None:
            return None
        edges = found[0].edges
        graph = unfold(edges, lattice.label, self.pcfg, self.labels.root, self._most_unaries)
        return Pruned(lattice, edges, found[1], graph) if graph.goal else None

    def posteriors(self, grammar: LatentGrammar) -> list[Any]:
        """Per sentence, the posterior and the height of each edge."""
        scorer, results = LatentScorer(grammar, self.pcfg), []
        for chart in self.charts:
            found = chart and scorer.posteriors(
                chart.graph, chart.lattice.production, chart.lattice.probability
            )
            results.append(np.array([found.edge, found.height]) if found else np.zeros((2, 0)))
        return results

    def score(self, posteriors: list[Any], mistake_cost: float) -> Any:
        parses = []
        for tree, chart, (edge, height) in zip(self._gold, self.charts, posteriors, strict=True):
            if chart is None or not len(edge):
                bracketing = Bracketing(self._lexicon.commonest_tags(tree.leaves(), None), [])
            else:
                bracketing = self._bracketing(chart, edge, height, mistake_cost)
            parses.append(to_nltk(bracketing.tree(tree.leaves())))
        return evaluate(map(to_nltk, self._gold), parses, profile=self._profile)

    def _bracketing(
        self, chart: Pruned, posterior: Floats, height: Floats, mistake_cost: float
    ) -> Bracketing:
        edges = chart.edges
        is_word = edges[:, LEFT_CELL] == NONE
        label = self.pcfg.parent[np.where(is_word, 0, edges[:, ENTRY])]
        label[is_word] = chart.lattice.label[edges[is_word, ENTRY]]
        height = np.maximum(height, ~is_word & (edges[:, RIGHT_CELL] == NONE))
        start, end = chart.spans[edges[:, AT_CELL]].T
        analysis: Any = Weighted(self.labels, (start, end, label, height, posterior))
        return best_bracketing(bracket_posteriors(analysis), self.labels.categories, mistake_cost)


@click.command(help=__doc__)
@click.argument("train", type=Path)
@click.argument("gold", type=Path)
@click.option("--profile", default=DEFAULT_PROFILE)
@click.option("--trees", type=int, help="Train on this many trees, evenly spaced.")
@click.option("--direction", type=click.Choice(["left", "right"]), default="left")
@click.option("--cycles", default=5)
@click.option("--seeds", default=1)
@click.option("--threshold", default=1e-6)
@click.option("--lambda", "mistake_cost", default=1.0)
@click.option("--save", type=Path, help="A folder for each grammar's arrays.")
def main(
    train: Path, gold: Path, profile: str, trees: int | None, direction: Any, cycles: int,
    seeds: int, threshold: float, mistake_cost: float, save: Path | None,
) -> None:  # fmt: skip
    loaded = load_profile(profile)
    training, test = (read_clean([path], loaded, ReadOptions()) for path in (train, gold))
    if trees:
        chosen = np.unique(np.linspace(0, len(training) - 1, trees).astype(int))
        training = Treebank.from_trees(map(training.tree, chosen.tolist()))
    bench = Bench(training, test, loaded, Binarization(direction, 0, 0), threshold)
    nodes = bench.trees.production, bench.trees.end
    bench.posteriors(next(split_grammars(*nodes, bench.pcfg, 1)))  # compiles the kernels

    print("seed\tcycles\tsubstates\tMB\ttraining CPU s\tms a sentence\tF1\texact")
    sums: dict[int, list[Any]] = {}
    for seed in range(seeds):
        training_time, started = 0.0, time.process_time()
        for cycle, grammar in enumerate(split_grammars(*nodes, bench.pcfg, cycles, seed), 1):
            trained = time.process_time()
            training_time += trained - started
            posteriors = bench.posteriors(grammar)
            milliseconds = 1000 * (time.process_time() - trained) / len(test)
            scores = bench.score(posteriors, mistake_cost)
            megabytes = sum(array.nbytes for array in grammar) / 1e6
            print(
                f"{seed}\t{cycle}\t{grammar.substates.sum()}\t{megabytes:.1f}\t{training_time:.1f}"
                f"\t{milliseconds:.1f}\t{scores.f1:.2f}\t{scores.exact:.1f}",
                flush=True,
            )
            sums[cycle] = list(map(np.add, sums.get(cycle, [0] * len(test)), posteriors))
            if save:
                np.savez(save / f"{direction}-seed{seed}-cycle{cycle}.npz", **grammar._asdict())
            started = time.process_time()
    for cycle, summed in sums.items() if seeds > 1 else ():
        scores = bench.score([posteriors / seeds for posteriors in summed], mistake_cost)
        print(f"all\t{cycle}\t\t\t\t\t{scores.f1:.2f}\t{scores.exact:.1f}")


if __name__ == "__main__":
    main()
