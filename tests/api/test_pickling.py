"""Models, parsers and results cross to other processes."""

import copy
import gc
import multiprocessing
import pickle
import weakref

import pytest

import ddop_bridge
from ddop_bridge import Parser
from ddop_bridge.api.parser import sentence_parser_of
from ddop_bridge.support.files import bundled

SENTENCES = ["She ate the cake with a fork .", "", "The cat sat .", "the the the"]


def facts(parse):
    return str(parse), parse.fallback, parse.log_probability, parse.sentence_log_probability


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_of_a_result_is_whole(sample, clone):
    parser = Parser(sample, engine="builtin")
    for sentence in SENTENCES:
        twin, parse = clone(parser.analyse(sentence)), parser.analyse(sentence)
        assert twin == parse and facts(twin) == facts(parse)


def test_a_result_holds_neither_its_parser_nor_in_a_pickle_its_model(sample):
    with Parser(sample, engine="builtin") as parser:
        parse, engine = parser.analyse(SENTENCES[0]), weakref.ref(sentence_parser_of(parser).engine)
    del parser
    gc.collect()
    assert engine() is None
    assert 0 < parse.probability < 1
    assert len(pickle.dumps(parse)) < 5000


def test_a_used_parser_keeps_its_model_and_options_in_a_pickle():
    model = ddop_bridge.train(bundled("sample") / "train.mrg", tagger=True, members=["dop1"])
    parser = Parser(model, k=2)
    expected = [facts(parser.analyse(sentence)) for sentence in SENTENCES]
    twin = pickle.loads(pickle.dumps(parser))
    assert [facts(twin.analyse(sentence)) for sentence in SENTENCES] == expected
    assert twin.analyse(SENTENCES[0]).summed_derivations == 2


def test_a_pool_of_fresh_processes_gives_the_same_results(sample):
    parser = Parser(sample, engine="builtin")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        results = pool.map(parser.analyse, SENTENCES)
    assert list(map(facts, results)) == [facts(parser.analyse(one)) for one in SENTENCES]


def test_an_explanation_pickles(sample):
    explanation = ddop_bridge.explain(sample, SENTENCES[0], engine="builtin")
    assert pickle.loads(pickle.dumps(explanation)).html() == explanation.html()
