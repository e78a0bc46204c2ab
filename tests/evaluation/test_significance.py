from itertools import product
from random import Random

import pytest
from nltk import Tree

from ddop_bridge.api.evaluate import evaluate
from ddop_bridge.support.errors import DdopError
from tests.evaluation.random_trees import damaged, random_pair

RIGHT, WRONG = Tree.fromstring("(NP (NN a))"), Tree.fromstring("(VP (NN a))")


def system(answers, **settings):
    return evaluate([RIGHT] * len(answers), [RIGHT if a else WRONG for a in answers], **settings)


def test_the_interval_of_a_proportion_is_the_binomial_one():
    low, high = system([1, 0] * 200).intervals()["exact"]
    margin = 1.96 * 50 / 400**0.5
    assert (low, high) == pytest.approx((50 - margin, 50 + margin), abs=0.3)


def test_the_seed_decides():
    scores = system([1, 0, 1] * 30)
    first, again, other = (scores.intervals(samples=50, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_the_p_value_equals_that_over_all_swaps():
    random = Random(3)
    gold, first = zip(*(random_pair(random) for _ in range(9)), strict=True)
    ours = evaluate(gold, first)
    theirs = evaluate(gold, [damaged(random, parse) for parse in first])

    def f1(rows):
        return 200 * sum(r["matched"] for r in rows) / sum(r["gold"] + r["parsed"] for r in rows)

    rows = list(zip(ours.counts.sentences, theirs.counts.sentences, strict=True))
    gaps = []
    for swaps in product((1, -1), repeat=len(rows)):
        one, other = zip(*(pair[::way] for pair, way in zip(rows, swaps, strict=True)), strict=True)
        gaps.append(f1(one) - f1(other))
    exact_p = sum(abs(gap) >= abs(gaps[0]) - 1e-9 for gap in gaps) / len(gaps)
    test = ours.against(theirs)["f1"]
    assert exact_p < 0.9
    assert test.difference == pytest.approx(gaps[0])
    assert test.p_value == pytest.approx(exact_p, abs=0.015)


def test_pairing_finds_a_small_steady_gain():
    better, worse = system([1] * 110 + [0] * 90), system([1] * 100 + [0] * 100)
    assert better.intervals(samples=500)["f1"].low < worse.f1
    test = better.against(worse, samples=2000)["f1"]
    assert 0 < test.low < test.difference < test.high
    assert test.p_value < 0.01


def test_a_system_does_not_differ_from_itself():
    scores = system([1, 0, 1])
    assert scores.against(scores, samples=100)["f1"] == (0, 0, 0, 1)


def test_only_like_is_compared_with_like():
    with pytest.raises(DdopError, match="same sentences"):
        system([1]).against(system([1, 1]))
    with pytest.raises(DdopError, match="same settings"):
        system([1]).against(system([1], evalb=True))
    with pytest.raises(DdopError, match="samples"):
        system([1]).intervals(samples=0)
