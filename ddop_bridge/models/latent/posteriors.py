"""Inside-outside with a split grammar over a pruned chart of the unsplit one.

Each item's inside scores sum to 1 and have a logarithm for their scale. Its outside scores are
scaled so that inside times outside is the posterior.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.forest.budget import UNLIMITED, Budget
from ddop_bridge.grammar.pcfg import Pcfg
from ddop_bridge.kernels.bare import bare
from ddop_bridge.kernels.jit import bare_kernel, inlined
from ddop_bridge.kernels.simd import (
    LANES,
    aligned_zeros,
    lane_sum,
    load,
    plus,
    plus_product,
    splat,
    store,
    times,
    where_above,
)
from ddop_bridge.models.latent.grammar import LatentGrammar
from ddop_bridge.models.latent.tensors import (
    LEAST_SCORE,
    NO_CHILD,
    Tensors,
    apply_downward,
    apply_upward,
    normalise,
    tensors_of,
)
from ddop_bridge.models.latent.unfolding import (
    ARC_ENTRY,
    EDGE,
    HEAD,
    HEIGHT,
    JOIN,
    LABEL,
    LEFT,
    RIGHT,
    Hypergraph,
)
from ddop_bridge.support.arrays import Floats, Ints

NEGLIGIBLE = 1e-9  # an arc with a lower posterior passes nothing down
_LEAST_LOG_SHARE = -40.0  # of an arc in its item; less would be lost in float32 anyway
_SUBSTATE_WORK = 8  # what a `Budget` is charged for each substate of each arc


class Posteriors(NamedTuple):
    """What a split PCFG makes of one chart."""

    log_probability: float  # of the sentence, over the parses in the chart
    edge: Floats  # per edge of the chart: its expected count, summed over substates
    height: Floats  # per edge: the mean number of unary edges from it down, itself included
    substate: Floats  # by item of the hypergraph and substate; a JOIN repeats what it joins


class _Scores(NamedTuple):
    inside: Floats  # a vector per item
    outside: Floats
    log_scale: Floats  # per item
    is_normalised: Ints  # per item
    part: Floats  # a vector per arc: what it adds to its head's inside scores
    part_log_scale: Floats  # per arc
    above: Floats  # one vector


class LatentScorer:
    """Finds the posteriors of a chart's edges under a split PCFG. Safe to share between threads."""

    def __init__(self, grammar: LatentGrammar, productions: Pcfg) -> None:
        self._grammar = grammar
        self._tensors = tensors_of(grammar, productions)

    def posteriors(
        self, graph: Hypergraph, entry_production: Ints, entry_probability: Floats,
        budget: Budget = UNLIMITED,
    ) -> Posteriors | None:  # fmt: skip
        """None if the chart holds no parse.

        Each entry of the lattice has a production, negative if training never saw it, and its
        probability under the unsplit PCFG, which may be multiplied by any factor: a tagger's.
        """
        if graph.goal == NO_CHILD:
            return None
        items, arcs, width = len(graph.items), len(graph.arcs), self._tensors.width
        budget.spend(arcs * width, _SUBSTATE_WORK, 4 + 12 * items / arcs)
        scores = _Scores(
            aligned_zeros(items * width), aligned_zeros(items * width), np.full(items, -np.inf),
            np.zeros(items, np.int8), aligned_zeros(arcs * width), np.empty(arcs),
            aligned_zeros(width),
        )  # fmt: skip
        with np.errstate(divide="ignore"):
            entry_log = np.log(entry_probability, dtype=np.float64)
        substates, unseen = self._grammar.substates, self._grammar.unseen
        _inside(self._tensors, substates, unseen, graph, entry_production, entry_log, scores)
        log_probability = float(scores.log_scale[graph.goal])
        if not np.isfinite(log_probability):
            return None
        edge, height = np.zeros((2, graph.edge_count))
        _outside(self._tensors, substates, graph, scores, edge, height)
        substate = (scores.inside * scores.outside).reshape(items, width)
        return Posteriors(log_probability, edge, height / np.maximum(edge, 1e-300), substate)


@inlined
def _finish(scores: _Scores, item: int, size: int, width: int) -> float:
    """The log scale of an item whose arcs are all in."""
    if not scores.is_normalised[item]:
        scores.is_normalised[item] = 1
        scores.log_scale[item] += np.log(np.float64(normalise(scores.inside, item * width, size)))
    return scores.log_scale[item]


@inlined
def _share(log_ratio: float) -> np.float32:
    return np.float32(np.exp(log_ratio) if log_ratio > _LEAST_LOG_SHARE else 0.0)


@bare_kernel
def _inside(
    tensors: Tensors, substates: Ints, unseen: Floats, graph: Hypergraph, entry_production: Ints,
    entry_log: Floats, scores: _Scores,
) -> None:  # fmt: skip
    tensors, substates, unseen, graph = bare((tensors, substates, unseen, graph))
    entry_production, entry_log, scores = bare((entry_production, entry_log, scores))
    arcs, items, width = graph.arcs, graph.items, tensors.width
    inside, part = scores.inside, scores.part
    inside[NO_CHILD] = 1
    for arc in range(len(arcs)):
        head, left, right = arcs[arc, HEAD], arcs[arc, LEFT], arcs[arc, RIGHT]
        label, production, at = items[head, LABEL], arcs[arc, ARC_ENTRY], arc * width
        if left == NO_CHILD:
            log_scale, production = entry_log[production], entry_production[production]
        else:
            log_scale = _finish(scores, left, substates[items[left, LABEL]], width)
        if right != NO_CHILD:
            log_scale += _finish(scores, right, substates[items[right, LABEL]], width)

        if production >= 0:
            apply_upward(tensors, production, inside, left * width, right * width, part, at)
        elif arcs[arc, EDGE] == JOIN:
            for lane in range(0, substates[label], LANES):
                store(part, at + lane, load(inside, left * width + lane))
        else:
            for state in range(substates[label]):
                part[at + state] = unseen[label, state]

        scores.part_log_scale[arc], lead = log_scale, log_scale - scores.log_scale[head]
        kept, added = np.float32(1), _share(-abs(lead))
        if lead > 0:
            kept, added, scores.log_scale[head] = added, kept, log_scale
        for lane in range(0, substates[label], LANES):
            old = times(splat(kept), load(inside, head * width + lane))
            store(
                inside, head * width + lane, plus_product(old, splat(added), load(part, at + lane))
            )
    _finish(scores, graph.goal, substates[items[graph.goal, LABEL]], width)


@bare_kernel
def _outside(
    tensors: Tensors, substates: Ints, graph: Hypergraph, scores: _Scores, edge: Floats,
    height: Floats,
) -> None:  # fmt: skip
    tensors, substates, graph, scores = bare((tensors, substates, graph, scores))
    edge, height = bare((edge, height))
    arcs, outside, above, width = graph.arcs, scores.outside, scores.above, tensors.width
    zeros = splat(np.float32(0))
    outside[graph.goal * width] = 1
    for arc in range(len(arcs) - 1, -1, -1):
        head, left, right = arcs[arc, HEAD], arcs[arc, LEFT] * width, arcs[arc, RIGHT] * width
        size = substates[graph.items[head, LABEL]]
        share, summed = splat(_share(scores.part_log_scale[arc] - scores.log_scale[head])), zeros
        for lane in range(0, size, LANES):
            own = times(share, load(outside, head * width + lane))
            own = where_above(own, splat(LEAST_SCORE), own, zeros)
            store(above, lane, own)
            summed = plus_product(summed, own, load(scores.part, arc * width + lane))
        if arcs[arc, EDGE] == JOIN:
            for lane in range(0, size, LANES):
                gained = plus(load(outside, left + lane), load(above, lane))
                store(outside, left + lane, gained)
            continue
        posterior = lane_sum(summed)
        edge[arcs[arc, EDGE]] += posterior
        height[arcs[arc, EDGE]] += posterior * graph.items[head, HEIGHT]
        if left != NO_CHILD and posterior > NEGLIGIBLE:
            production = arcs[arc, ARC_ENTRY]
            apply_downward(tensors, production, above, scores.inside, outside, left, right, None)
