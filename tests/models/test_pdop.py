import math
import random
from collections import Counter, defaultdict
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings

from ddop_bridge.grammar.pdop.deviations import largest_deviations
from ddop_bridge.grammar.pdop.expectation import expected_frequencies
from ddop_bridge.grammar.pdop.model import LEAST_SCORE
from ddop_bridge.grammar.pdop.push_n_pull import rounds
from ddop_bridge.grammar.shallow_fragments import shallow_fragments
from tests import definitions as slow
from tests.models import family
from tests.models.family import PLAIN, tree

WONT = [
    *[tree("(TOP (VP (MD wo) (RB n't)))")] * 400,
    *[tree("(TOP (VP (MD will) (RB not)))")] * 400,
]


def candidates(trees, depth=4):
    """The PCFG, all subtrees up to the depth, and those as tuples."""
    model = slow.trained(trees, PLAIN, model="pcfg")
    pcfg = model.grammar.pcfg
    found = shallow_fragments(pcfg, model.extras["subtrees"], depth, lambda count, _: count > 0)
    return pcfg, found, list(family.spelled(model, found.table).values())


def usage_of(weights):
    """Equations 5 and 6 for a corpus of one tree, as a linear system."""
    labels = sorted({fragment[0] for fragment in weights})
    system = np.eye(len(labels))
    for fragment, weight in weights.items():
        for node in slow.nodes(fragment):
            if len(node) == 1:
                system[labels.index(node[0]), labels.index(fragment[0])] -= weight
    visits = np.linalg.solve(system, [label == "TOP" for label in labels])
    return {f: visits[labels.index(f[0])] * weight for f, weight in weights.items()}


def per_root(scores):
    totals = Counter()
    for fragment, score in scores.items():
        totals[fragment[0]] += score
    return {fragment: score / totals[fragment[0]] for fragment, score in scores.items() if score}


def sample(weights, count, seed):
    chance, by_root = random.Random(seed), defaultdict(dict)
    for fragment, weight in weights.items():
        by_root[fragment[0]][fragment] = weight

    def grow(node):
        if len(node) == 1:
            options = by_root[node[0]]
            return grow(chance.choices(list(options), list(options.values()))[0])
        return node if slow.is_tag(node) else (node[0], *map(grow, node[1:]))

    return Counter(grow(("TOP",)) for _ in range(count))


@pytest.mark.parametrize("seed", range(3))
def test_expected_frequencies_match_trees_sampled_from_the_grammar(seed):
    chance, size = random.Random(seed), 4000
    trees = [("TOP", slow.random_tree(chance, chance.randint(2, 4))) for _ in range(4)]
    pcfg, found, subtrees = candidates(trees, depth=3)
    if seed:  # any PTSG, with gaps
        scores = [chance.random() * (slow.depth(t) == 1 or chance.random() < 0.3) for t in subtrees]
        weights = per_root(dict(zip(subtrees, scores, strict=True)))
        usage = usage_of(weights)
        usage = np.array([usage.get(subtree, 0.0) for subtree in subtrees])
    else:  # push-n-pull's scores, which must be usage frequencies as they stand
        usage = next(islice(rounds(pcfg, found, 0.0, 0.3), 10, None)) / len(trees)
        weights = per_root(dict(zip(subtrees, usage, strict=True)))
    total, squares = Counter(), Counter()
    for sampled, times in sample(weights, size, seed).items():
        for subtree, count in family.fragment_counts([sampled], 3).items():
            total[subtree] += times * count
            squares[subtree] += times * count**2
    for subtree, mean in zip(subtrees, expected_frequencies(pcfg, found.table, usage), strict=True):
        assert abs(total[subtree] - size * mean) < 5 * math.sqrt(squares[subtree] + 2), subtree


def test_a_subtree_emerges_without_being_used():
    """Section 4.1: from its parts, from a tree that holds its top, and from one that goes on."""
    trees = [tree(f"(TOP (A x) (B (C {c}) (D {d})))") for c, d in ("yz", "wv")]
    pcfg, found, subtrees = candidates(trees)
    weights = {
        tree("(TOP (A x) (B ))"): 0.5,
        tree("(TOP (A x) (B (C ) (D z)))"): 0.3,
        tree("(TOP (A x) (B (C y) (D )))"): 0.2,
        tree("(B (C ) (D ))"): 1.0,
        tree("(C y)"): 0.6,
        tree("(C w)"): 0.4,
        tree("(D z)"): 1.0,
    }
    usage = usage_of(weights)
    usage = np.array([usage.get(subtree, 0.0) for subtree in subtrees])
    focal = subtrees.index(tree("(B (C y) (D ))"))
    expected = expected_frequencies(pcfg, found.table, usage)[focal]
    assert (usage[focal], expected) == (0, pytest.approx(0.5 * 0.6 + 0.3 * 0.6 + 0.2))


def halves(fragment):
    for place, child in enumerate(slow.children(fragment), 1):
        if len(child) > 1:
            for upper, lower in [((child[0],), child), *halves(child)]:
                yield (*fragment[:place], upper, *fragment[place + 1 :]), lower


@settings(max_examples=20)
@given(slow.treebanks())
def test_rounds_follow_the_definition_and_conserve_each_production(trees):
    pcfg, found, subtrees = candidates(trees, depth=3)
    start, before, after = islice(rounds(pcfg, found, 0.02, 0.5), 3)
    assert expected_frequencies(pcfg, found.table, start) == pytest.approx(found.pcfg_frequency)

    score = dict(zip(subtrees, before, strict=True))
    surplus = expected_frequencies(pcfg, found.table, before) - found.frequency
    for subtree, excess in zip(subtrees, surplus, strict=True):
        delta, ways = min(score[subtree], 0.02 + 0.5 * excess), list(halves(subtree))
        if len(ways) > 1:
            ways.append([slow.production(node) for node in slow.nodes(subtree) if len(node) > 1])
        for parts in ways:
            moved = max(delta / len(ways), *(-score[part] / parts.count(part) for part in parts))
            score[subtree] -= moved
            for part in parts:
                score[part] += moved
    assert after == pytest.approx(list(score.values()), abs=1e-9)

    used = Counter()
    for subtree, value in zip(subtrees, after, strict=True):
        for production, count in family.fragment_counts([subtree], 1).items():
            used[production] += value * count * (len(production) > 1)
    counts = family.fragment_counts(slow.binarized(trees, PLAIN), 1)
    assert {production: used[production] for production in counts} == pytest.approx(counts)


def test_wont_becomes_a_unit_where_bods_estimator_keeps_room_for_wo_not():
    """Section 7."""

    def odds_of_wo_not(**options):
        model = slow.trained(WONT, PLAIN, **options)
        unseen = family.log_probability(model, tree("(TOP (VP (MD wo) (RB not)))"))
        return math.exp(unseen - family.log_probability(model, WONT[0]))

    assert odds_of_wo_not(model="pcfg") == pytest.approx(1)
    assert odds_of_wo_not(model="goodman") > 0.4
    assert odds_of_wo_not(model="pdop", iterations=200) < 0.03
    assert odds_of_wo_not(model="pdop", iterations=200, bias=0.0) < 0.003


def test_an_added_tree_takes_its_score_from_its_productions():
    """Section 6: the rules of its copy without addresses have a negative score."""
    pcfg, found, subtrees = candidates(WONT)
    scores = dict(zip(subtrees, next(islice(rounds(pcfg, found, 1.0, 0.1), 5, None)), strict=True))
    best = max((subtree for subtree in subtrees if slow.depth(subtree) > 1), key=scores.get)
    weights = {best: scores[best]}
    for production, count in family.fragment_counts(WONT, 1).items():
        taken = scores[best] * slow.occurrences(production, best)
        weights[production] = max(count - taken, LEAST_SCORE)
    model = slow.trained(WONT, PLAIN, model="pdop", iterations=5, max_fragments=1)
    assert family.probabilities_of(model) == pytest.approx(slow.normalised(weights, model))


@settings(max_examples=20)
@given(slow.treebanks(most_trees=12))
def test_the_listing_has_the_largest_deviations_from_equation_4(trees):
    counts = family.fragment_counts(slow.binarized(trees, PLAIN), 4)
    rules = per_root({f: count for f, count in counts.items() if slow.depth(f) == 1})
    deviation = {}
    for fragment, count in counts.items():
        top, *rest = (slow.production(node) for node in slow.nodes(fragment) if len(node) > 1)
        deviation[slow.text(fragment)] = count - counts[top] * math.prod(map(rules.get, rest))
    sides = largest_deviations(slow.trained(trees, PLAIN, model="pcfg"), 3)
    for sign, rows in zip((1, -1), sides.values(), strict=True):
        largest = sorted((sign * d for d in deviation.values() if sign * d > 1e-6), reverse=True)
        assert [sign * row.deviation for row in rows] == pytest.approx(largest[:3])
        assert [deviation[row.subtree] for row in rows] == pytest.approx(
            [r.deviation for r in rows]
        )


def test_is_with_a_plain_np_is_underrepresented_and_punctuation_is_left_out():
    """Section 3: in nearly all VPs with "is", the NP is a predicate."""
    kinds = {("is", "NP-PRD"): 30, ("has", "NP"): 29, ("is", "NP"): 1}
    trees = [
        tree(f"(TOP (VP (VBZ {verb}) ({label} (NN it))) (. {'!' if verb == 'is' else '.'}))")
        for (verb, label), count in kinds.items()
        for _ in range(count)
    ]
    sides = largest_deviations(slow.trained(trees, PLAIN, model="pdop"), 100)
    rows = {row.subtree: row for row in sides["underrepresented"]}
    assert rows["(VP (VBZ is) (NP ))"][1:] == pytest.approx((1, 15.5, -14.5))
    assert not any("(. " in row.subtree for rows in sides.values() for row in rows)
