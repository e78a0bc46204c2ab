"""One first pass for several grammars, against a pass of its own for each."""

from hypothesis import given
from hypothesis import strategies as st

from ddop_bridge.engines.builtin.engine import ForestParser
from ddop_bridge.ensemble.shared_pass import SharedPass
from ddop_bridge.prepare.settings import Binarization
from tests import definitions as slow
from tests.inside import lattice_of


def edges_of(pruned):
    return pruned and sorted(pruned[0].edges.tolist())


def parsed_together(trees, binarizations, words, threshold):
    """Per grammar: its edges after the shared pass, and after its own."""
    models = [slow.trained(trees, binarization, model="pcfg") for binarization in binarizations]
    parsers = [ForestParser(model.grammar) for model in models]
    lattices = [lattice_of(model, words) for model in models]
    survivors = SharedPass(parsers).survivors(lattices[0], threshold)
    for parser, lattice in zip(parsers, lattices, strict=True):
        shared = parser.pruner.second_pass(lattice, threshold, survivors.get(parser.pruner))
        yield edges_of(shared), edges_of(parser.pruner.chart(lattice, threshold))


@given(slow.treebanks(most_trees=20, most_words=9), st.sampled_from([1, -1]), st.data())
def test_without_pruning_every_grammar_keeps_all_its_edges(trees, order, data):
    sides = [Binarization("left", 1, 0), Binarization("right", 0, 0)][::order]
    words = slow.leaves(data.draw(st.sampled_from(trees)))
    for shared, own in parsed_together(trees, [*sides, data.draw(slow.binarizations)], words, 0):
        assert own
        assert shared == own


@given(slow.treebanks(most_trees=20, most_words=9), st.sampled_from(["left", "right"]))
def test_grammars_of_one_kind_prune_as_the_first_does_alone(trees, side):
    words = max(map(slow.leaves, trees), key=len)
    both = [Binarization(side, 1, 1), Binarization(side, 0, 0)]
    shared, own = next(parsed_together(trees, both, words, 0.01))
    assert shared == own
