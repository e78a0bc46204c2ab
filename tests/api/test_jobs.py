"""`jobs` changes nothing but the time."""

import pickle
import sqlite3

import pytest

import ddop_bridge
from ddop_bridge import Parser
from ddop_bridge.support.files import bundled

pytestmark = [
    pytest.mark.usefixtures("forks_at_once"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]

SENTENCES = ["She ate the cake with a fork.", "The cat sat.", "The the the.", "We slept."] * 8


def facts(parse):
    scores = parse.log_probability, parse.sentence_log_probability, parse.confidence
    listed = [(str(one), one.log_probability, one.offsets) for one in parse.parses]
    return parse, scores, parse.brackets, parse.offsets, parse.dependencies, listed


@pytest.mark.parametrize("best", [None, 2])
def test_workers_give_whole_parses(sample, best):
    parser = Parser(sample, engine="builtin", best=best)
    one, two = (parser.analyse_text(" ".join(SENTENCES), jobs=jobs) for jobs in (1, 2))
    assert len(one) == len(SENTENCES)
    assert facts(pickle.loads(pickle.dumps(two[-1]))) == facts(one[-1])
    assert list(map(facts, two)) == list(map(facts, one))
    assert two[-1].probability == parser.analyse("We slept .").probability > 0


def test_workers_give_the_trees_of_a_model_with_functions():
    model = ddop_bridge.train(bundled("sample") / "train.mrg", functions=True)
    sentences = [*(one.replace(".", " .") for one in SENTENCES), ""]
    analyse = Parser(model, engine="builtin").analyse
    trees = ddop_bridge.parse(model, sentences, engine="builtin", jobs=2)
    assert trees == [analyse(one).tree for one in sentences]


def test_the_sentences_may_come_from_a_cursor_that_is_tied_to_its_thread(sample):
    rows = sqlite3.connect(":memory:").execute("values " + ", ".join(["('We slept .')"] * 30))
    trees = ddop_bridge.parse(sample, (row[0] for row in rows), engine="builtin", jobs=2)
    assert [tree.leaves() for tree in trees] == [["We", "slept", "."]] * 30
