import math

import numpy as np
import pytest
from nltk import Tree
from nltk.parse.api import ParserI

import ddop_bridge
from ddop_bridge import DdopError, Parser
from tests.helpers import CHECKOUT

TREES = [
    Tree.fromstring(f"(S (NP-SBJ (DT the) (NN {noun})) (VP (VBZ {verb})))")
    for noun, verb in [("cat", "sleeps"), ("dog", "barks"), ("cat", "purrs")]
]
EXPECTED = Tree.fromstring("(TOP (S (NP (DT the) (NN dog)) (VP (VBZ sleeps))))")


@pytest.fixture(scope="module")
def model():
    return ddop_bridge.train(TREES, rare_below=1)


def test_every_public_name_exists():
    assert all(callable(getattr(ddop_bridge, name)) for name in ddop_bridge.__all__)


def test_train_save_load_parse_evaluate(model, tmp_path):
    model.save(tmp_path / "m")
    assert ddop_bridge.load(tmp_path / "m").info() == model.info()
    parses = ddop_bridge.parse(tmp_path / "m", ["the dog sleeps"], engine="builtin")
    assert parses == [EXPECTED]
    assert ddop_bridge.evaluate([EXPECTED], parses).f1 == 100


def test_the_parser_is_an_nltk_parser(model):
    with Parser(model, engine="builtin", objective="mpp", prune=False) as parser:
        assert isinstance(parser, ParserI)
        assert parser.parse_one(EXPECTED.leaves()) == EXPECTED
        assert parser.parse_all(EXPECTED.pos()) == [EXPECTED]
        assert parser.parse_all([]) == []
        assert parser.parse_one(["the", "(a)", "sleeps"]).leaves()[1] == "(a)"


def test_an_unambiguous_sentence_is_as_probable_as_its_tree(model):
    result = Parser(model, engine="builtin").analyse("the dog sleeps")
    assert (result.tree, result.fallback) == (EXPECTED, None)
    assert 0 < result.probability < 1
    assert math.log(result.probability) == pytest.approx(result.sentence_log_probability)


def test_fragments_are_trees_with_empty_sites():
    fragment = Tree.fromstring("(S (NP-SBJ (DT the) (NN cat)) (VP (VBZ )))")
    assert (fragment, 2) in ddop_bridge.find_fragments(TREES)


@pytest.mark.parametrize(
    "options",
    [{"engine": "x"}, {"objective": "x"}, {"k": 0}, {"threshold": 2}, {"mistake_cost": math.nan}],
)
def test_bad_parser_options(model, options):
    with pytest.raises(DdopError):
        Parser(model, **{"engine": "builtin", **options})


@pytest.mark.parametrize("options", [{"model": "x"}, {"smoothing": -1}, {"max_depth": 0}])
def test_bad_training_options(options):
    with pytest.raises(DdopError):
        ddop_bridge.train(TREES, **options)


def test_the_manual_has_each_public_name():
    page = (CHECKOUT / "docs" / "python.md").read_text("utf-8")
    assert all(f"`{name}" in page for name in ddop_bridge.__all__)


def test_a_line_break_in_a_string_parts_words(model):
    assert Parser(model, engine="builtin").parse_one("the dog\r\nsleeps\n") == EXPECTED


@pytest.mark.parametrize(
    "sentence", [None, math.nan, 3, b"the dog", {"the", "dog"}, ["the", None], [("the", 1.5)]]
)
def test_what_is_no_sentence_is_refused(model, sentence):
    with pytest.raises(DdopError, match="expected a"):
        ddop_bridge.parse(model, [sentence], engine="builtin")
    with pytest.raises(DdopError, match="expected a"):
        ddop_bridge.explain(model, sentence, engine="builtin")


@pytest.mark.parametrize("value", ["2", 2.5, math.nan, [2]])
def test_what_is_no_whole_number_is_refused(model, value):
    for call in [
        lambda: ddop_bridge.parse(model, ["the dog"], engine="builtin", jobs=value),
        lambda: Parser(model, k=value),
        lambda: ddop_bridge.train(TREES, model="pcfg", jobs=value),
        lambda: ddop_bridge.train(TREES, rare_below=value),
        lambda: ddop_bridge.find_fragments(TREES, jobs=value),
        lambda: ddop_bridge.prepare_trees(TREES, horizontal=value),
        lambda: ddop_bridge.explain(model, "the dog", runners_up=value),
        lambda: ddop_bridge.search_fragments(model, limit=value),
    ]:
        with pytest.raises(DdopError, match="whole number"):
            call()


def test_numpys_numbers_are_numbers(tmp_path):
    three = np.int64(3)
    ddop_bridge.train(TREES, max_depth=three, rare_below=three - 2, jobs=three).save(tmp_path / "m")
    assert ddop_bridge.load(tmp_path / "m").info()["max_depth"] == 3
    options = {"k": three, "n": three, "jobs": three, "threshold": np.float32(0.01)}
    assert ddop_bridge.parse(tmp_path / "m", ["the dog sleeps"], engine="builtin", **options) == [
        EXPECTED
    ]
