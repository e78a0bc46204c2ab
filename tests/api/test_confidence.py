"""Each bracket and each parse has a confidence."""

import json
import pickle

import pytest
from nltk import Tree

import ddop_bridge
from ddop_bridge import Parser
from ddop_bridge.engines import MAX_SENTENCE_WORDS
from ddop_bridge.objectives import OBJECTIVES
from ddop_bridge.support.files import bundled

AMBIGUOUS = "She ate the cake with a fork ."
LEFT, RIGHT = "(S (X (A a) (B b)) (C c))", "(S (A a) (Y (B b) (C c)))"


def phrases(tree):
    """Label, start and end, in preorder and without the root."""
    leaves = tree.treepositions("leaves")
    found = []
    for place in tree.treepositions()[1:]:
        if isinstance(tree[place], Tree) and tree[place].height() > 2:
            inside = [n for n, leaf in enumerate(leaves) if leaf[: len(place)] == place]
            found.append((tree[place].label(), inside[0], inside[-1] + 1))
    return found


@pytest.mark.parametrize("k", [None, 10])
def test_confidence_is_the_share_of_the_trees_that_have_the_bracket(k):
    trees = map(Tree.fromstring, [LEFT] * 3 + [RIGHT])
    model = ddop_bridge.train(trees, model="pcfg", rare_below=1)
    parse = Parser(model, engine="builtin", k=k).analyse("a b c")
    left, right = (n * (n / (n + 0.01)) ** 3 for n in (3, 1))  # each tag keeps 0.01 for new words
    share = left / (left + right)
    assert parse.brackets == [("S", 0, 3, 1.0), ("X", 0, 2, round(share, 6))]
    assert parse.brackets[1]._fields == ("label", "start", "end", "confidence")
    assert parse.confidence == pytest.approx(share * 1 + (1 - share) * 0.5, abs=1e-6)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_has_the_same_confidence_in_the_same_bracket(sample, objective):
    if "pmpg" in objective:
        sample = ddop_bridge.train(bundled("sample") / "train.mrg", model="pcfg")
    usual = Parser(sample, engine="builtin").analyse(AMBIGUOUS)
    parse = Parser(sample, engine="builtin", objective=objective).analyse(AMBIGUOUS)
    assert [one[:3] for one in parse.brackets] == phrases(parse.tree)
    shared = {one[:3] for one in usual.brackets} & set(phrases(parse.tree))
    assert len(shared) >= 4
    assert {one for one in parse.brackets if one[:3] in shared} <= set(usual.brackets)
    assert 0.5 < parse.confidence < 1


def test_a_flat_tree_and_an_empty_one_have_no_brackets_and_no_confidence(sample):
    parser = Parser(sample, engine="builtin")
    for words in ([], ["the"] * (MAX_SENTENCE_WORDS + 1)):
        parse = parser.analyse(words)
        assert (parse.brackets, parse.confidence) == ([], 0)


def test_json_and_a_pickle_have_what_python_has(run, sample, sample_file):
    parse = Parser(sample, engine="builtin").analyse(AMBIGUOUS)
    command = ("parse", sample_file, "--engine=builtin", "--format=json", "-j1")
    record = json.loads(run(*command, stdin=AMBIGUOUS).stdout)
    assert record["brackets"] == [one._asdict() for one in parse.brackets]
    twin = pickle.loads(pickle.dumps(parse))
    assert twin.brackets == parse.brackets
    assert twin.confidence == parse.confidence == record["confidence"]
