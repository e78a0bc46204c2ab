"""Which treebank productions are worth trying over which spans of a sentence."""

import numpy as np

from ddop_bridge.engines.builtin.dense_grammar import dense_grammar
from ddop_bridge.engines.builtin.dense_inside import inside_chart
from ddop_bridge.engines.builtin.dense_outside import survivors_of
from ddop_bridge.engines.builtin.sparse_grammar import sparse_grammar
from ddop_bridge.engines.builtin.sparse_pass import refined_chart
from ddop_bridge.grammar.labels import LabelTable
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.matching import Chart
from ddop_bridge.grammar.pcfg import Pcfg, Projection, project
from ddop_bridge.support.arrays import Floats, Ints, sums_by

# The first pass knows less, so it must keep more.
FIRST_PASS_LENIENCY = 0.01


class Pruner:
    def __init__(self, labels: LabelTable, pcfg: Pcfg, most_unaries: int) -> None:
        self.projection = project(pcfg, unannotated(labels))
        root = int(self.projection.label[labels.root])
        self._dense = dense_grammar(self.projection.pcfg, root, most_unaries)
        self._sparse = sparse_grammar(pcfg, self.projection, labels.root, most_unaries)

    def first_pass(self, lattice: Lattice, threshold: float) -> Ints:
        """It serves every grammar whose labels merge into the same unannotated PCFG."""
        lexical = merged_lexical(self.projection, lattice)
        inside = inside_chart(self._dense, lexical, reach_only=threshold == 0)
        return survivors_of(self._dense, inside, threshold * FIRST_PASS_LENIENCY)

    def chart(
        self, lattice: Lattice, threshold: float, survivors: Ints | None = None
    ) -> tuple[Chart, Ints] | None:
        """The edges with a posterior above `threshold`, and the start and end of each cell.

        At 0 these are all the edges of any parse. None if there is no parse.
        """
        if survivors is None:
            survivors = self.first_pass(lattice, threshold)
        if not len(survivors):
            return None
        chart, spans = refined_chart(self._sparse, survivors, lattice, threshold)
        return (chart, spans) if len(chart.edges) else None


def unannotated(labels: LabelTable) -> Ints:
    """Per label, a number for its category and for whether it is an intermediate node."""
    keys = [2 * labels.category_index[p.category] + (p.siblings is not None) for p in labels.parts]
    return np.unique(keys, return_inverse=True)[1]


def merged_lexical(projection: Projection, lattice: Lattice) -> Floats:
    """P(word | merged label), by position and label."""
    shape = len(lattice.word), len(projection.pcfg.label_frequency)
    position = np.repeat(np.arange(shape[0]), np.diff(lattice.first))
    places = position * shape[1] + projection.label[lattice.label]
    weights = lattice.probability * projection.share[lattice.label]
    return sums_by(places, weights, shape[0] * shape[1]).reshape(shape)
