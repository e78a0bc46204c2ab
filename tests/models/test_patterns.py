import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ddop_bridge.api.parser import Parser
from ddop_bridge.engines.builtin.engine import ForestParser
from ddop_bridge.grammar.lexicon import Lexicon
from ddop_bridge.objectives.patterns.memory import pattern_table, with_free_patterns
from ddop_bridge.prepare.binarize import Binarization
from tests import definitions as slow
from tests.models import family
from tests.models.family import PLAIN, tree

UNBINARIZED = Binarization("left", 99, 0)  # gives each tree the probability of its flat rules
FLIGHT = "(NP (DT a) (NN flight))"
ROUTE = "(PP (IN from) (NP (NNP Brussels))) (PP (TO to) (NP (NNP Toronto)))"
EMBEDDED = tree(f"(TOP (S (NP-SBJ (PRP I)) (VP (VBP want) (NP {FLIGHT} {ROUTE}))))")
FLAT = tree(f"(TOP (S (NP-SBJ (PRP I)) (VP (VBP want) {FLIGHT} {ROUTE})))")


def pattern(node):
    return (node[0],) if slow.is_tag(node) else (node[0], *map(pattern, node[1:]))


def tagged(one):
    return [(node[1], node[0]) for node in slow.nodes(one) if slow.is_tag(node)]


def unretrieved(node, memory):
    """The phrases that are left when all that memory holds is pruned."""
    if slow.is_tag(node) or ("@" not in node[0] and pattern(node) in memory):
        return []
    return [node, *(left for child in node[1:] for left in unretrieved(child, memory))]


@settings(max_examples=40)
@given(slow.treebanks(), st.integers(1, 5), st.sampled_from([0.0, 1.0, 8.0]))
def test_both_objectives_follow_their_definitions(trees, n, weight):
    model, binary = slow.trained(trees, PLAIN, model="pcfg"), slow.binarized(trees, PLAIN)
    memory = {pattern(node) for one in binary for node in slow.nodes(one)}
    rules, words = family.probabilities_of(model), max(map(slow.leaves, trees), key=len)[::-1]
    parses = slow.derivations_of_sentence(rules, words, model.grammar.longest_unary_chain + 2, 2000)
    assume(parses)

    def chosen(objective, **options):
        return slow.binarized([family.parsed(model, words, objective, **options)], PLAIN)[0]

    def pmpg(one):
        paid = [*unretrieved(one, memory), *filter(slow.is_tag, slow.nodes(one))]
        return math.prod(rules[slow.production(node)] for node in paid)

    assert pmpg(chosen("pmpg")) == pytest.approx(max(pmpg(one) for _, one in parses))

    def combined(one):
        missing = sum("@" not in node[0] for node in unretrieved(one, memory))
        return math.log(slow.tree_probability(rules, one)) - weight * math.log(missing or 1e-100)

    nth, best = parses[:n][-1][0], chosen("pcfg+pmpg", n=n, pattern_weight=weight)
    assert slow.tree_probability(rules, best) >= nth * (1 - 1e-9)
    assert all(combined(best) >= combined(one) - 1e-9 for p, one in parses if p > nth * (1 + 1e-9))


@pytest.fixture(scope="module")
def atis():
    """Memory has the whole object of EMBEDDED, but not under a VBP."""
    other_route = "(PP (IN from) (NP (NN home))) (PP (IN at) (NP (NN noon)))"
    trees = [
        tree(f"(TOP (S (VP (VB show) (NP {FLIGHT} {ROUTE}))))"),
        tree(f"(TOP (S (NP-SBJ (PRP I)) (VP (VBP need) {FLIGHT})))"),
        tree(f"(TOP (S (NP-SBJ (PRP I)) (VP (VBP take) {FLIGHT} {other_route})))"),
    ]
    return slow.trained(trees, UNBINARIZED, model="pcfg", tags_only=True)


def test_a_pruned_tree_multiplies_the_two_rules_that_are_left(atis):
    """Section 7: P(s -> np-sbj vp) P(vp -> vbp np)."""
    lattice = Lexicon(atis).lattice([tag for _, tag in tagged(EMBEDDED)])
    parser = ForestParser(with_free_patterns(atis.grammar, pattern_table(atis)))
    best = parser.parse(lattice, 0.0).derivations(1).log_probability[0]
    assert math.exp(best) == pytest.approx(2 / 3 * 1 / 3 * lattice.probability.prod())


def test_the_pcfg_prefers_the_flat_tree_and_memory_mends_that(atis):
    """Sections 6.2 and 8.1."""
    words = tagged(EMBEDDED)
    assert family.parsed(atis, words, "mpp") == FLAT
    assert family.parsed(atis, words, "pmpg") == EMBEDDED
    assert family.parsed(atis, words, "pcfg+pmpg", pattern_weight=0) == FLAT


def test_the_combined_system_keeps_the_pcfgs_common_sense():
    """Sections 7.2 and 8.1: a large chunk from memory, an SBAR, draws pmpg to an unlikely tree."""
    clause = "(S (NP (PRP I)) (VP (VB get)))"
    question = "(SQ (MD can) (NP (PRP I)) (VP (VB get)))"
    trees = [
        tree(f"(TOP (FRAG (SBAR (WHNP (WDT what) (NNS flights)) (MD can) {clause}) (UH please)))"),
        *[tree(f"(TOP (SBARQ (WHNP (WP what)) {question}))")] * 8,
        *[tree("(TOP (SBAR (IN if) (S (NP (PRP I)) (VP (VB go)))))")] * 9,
        *[tree("(TOP (FRAG (WHNP (WDT what) (NNS flights))))")] * 8,
    ]
    model = slow.trained(trees, UNBINARIZED, model="pcfg", tags_only=True)
    words = "WDT NNS MD PRP VB"
    roots = [family.parsed(model, words, one)[1][0] for one in ("mpp", "pmpg", "pcfg+pmpg")]
    assert roots == ["SBARQ", "SBAR", "SBARQ"]


def test_a_model_of_tags_reads_bare_tags_and_tagged_words_alike(atis):
    parser = Parser(atis, engine="builtin", objective="mpp")
    bare, with_words = (
        parser.analyse([tag for _, tag in tagged(FLAT)]),
        parser.analyse(tagged(FLAT)),
    )
    assert pattern(tree(str(bare))) == pattern(FLAT)
    assert bare.probability == pytest.approx(with_words.probability)
    assert bare.probability > 0
    assert sorted(atis.tokens) == ["DT", "IN", "NN", "NNP", "PRP", "TO", "VB", "VBP"]


@pytest.mark.parametrize("objective", ["pmpg", "pcfg+pmpg"])
def test_a_flat_rule_that_training_lacks_gets_a_fallback(atis, objective):
    """Section 5: "restriction code AP/57", which the paper's parser fails on."""
    found = Parser(atis, engine="builtin", objective=objective).analyse("NN NN SYM SYM SYM CD CD")
    assert found.fallback is not None
    assert len(found.tree.leaves()) == 7


def test_peter_killed_a_raccoon_has_several_derivations_but_one_in_a_pcfg():
    """Section 2.1, figure 1."""
    text = "(TOP (S (NP (NNP Peter)) (VP (VBD killed) (NP (DT a) (NN raccoon)))))"
    counts = {}
    for kind, depth in (("dop1", 9), ("pcfg", None)):
        model = slow.trained([tree(text)], PLAIN, model=kind, max_depth=depth)
        lattice = Lexicon(model).lattice(slow.leaves(tree(text)))
        counts[kind] = (
            len(ForestParser(model.grammar).parse(lattice, 0.0).derivations().first_node) - 1
        )
    assert counts == {"dop1": 2**8, "pcfg": 1}  # each node below the root is a site or not
