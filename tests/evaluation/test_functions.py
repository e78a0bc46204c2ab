"""`--functions`: the accuracy of functions, and attachment scores."""

from random import Random

import pytest
from nltk import Tree

from ddop_bridge.api.evaluate import evaluate
from tests.evaluation.random_trees import one_line, random_pair
from tests.evaluation.test_command import record, run
from tests.evaluation.test_crossing import random_pairs, write

PENN = "(S (NP-SBJ-1 (NN a)) (VP (VB b) (NP (NN c)) (PP-LOC-CLR (IN d)) (ADVP-TMP (RB e))) (. .))"
PENN_PARSE = "(S (NP-SBJ (NN a)) (VP (VB b) (NP-PRD (NN c)) (PP-LOC (IN d)) (X (RB e))) (. .))"
RELATIONS = ["nsubj", "nmod", "nmod:poss", "punct"]


def conllu(arcs):
    rows = (
        f"{at}\tw{at}\t_\t{'NOUN' if at % 3 else 'PUNCT'}\t_\t_\t{head}\t{relation}\t_\t_\n"
        for at, (head, relation) in enumerate(arcs, 1)
    )
    return "".join(rows) + "\n"


def random_arcs(random, length):
    order = random.sample(range(1, length + 1), length)
    arcs = {order[0]: (0, "root")}
    for word in order[1:]:
        arcs[word] = (random.choice(list(arcs)), random.choice(RELATIONS))
    return [arcs[word] for word in sorted(arcs)]


def test_penn_style_counts_the_marked_phrases_apart(files):
    paths = files(gold=PENN, parses=PENN_PARSE)
    scores = evaluate(*paths, functions=True)
    assert (scores.matched_brackets, scores.phrase_functions) == (5, 60)
    assert (scores.marked_phrases, scores.marked_phrase_functions) == (3, pytest.approx(100 / 3))
    assert (scores.marked_words, scores.uas, scores.gap_f1) == (0, None, None)
    assert scores == evaluate(Tree.fromstring(PENN), Tree.fromstring(PENN_PARSE), functions=True)
    assert "functions of words" not in run(*paths, "--functions", "--intervals", "--samples=9")
    by_label = scores.by_category().set_index("category")["phrase_functions"]
    assert (by_label["NP"], by_label["PP"], by_label["S"]) == (50, 0, 100)


def test_words_count_whatever_their_tags_and_a_failed_parse_misses_them(files):
    gold = "(smain (n-su a) (ww-hd b) (np-obj1 (n-hd c)) (let-x .))\n"
    parse = "(smain (adj-su a) (ww-hd b) (np-su (n-mod c)) (let-y .))\n"
    paths = files(gold=gold * 2, parses=parse + "(TOP)\n")
    scores = evaluate(*paths, functions=True, profile="dutch")
    assert (scores.phrase_functions, scores.marked_words) == (50, 6)
    assert (scores.word_functions, scores.all_functions) == (pytest.approx(100 / 3), 37.5)


def test_no_other_figure_changes(files):
    random = Random(1)
    sides = zip(*(random_pair(random) for _ in range(100)), strict=True)
    gold, parses = ("".join(map(one_line, side)) for side in sides)
    for paths in (files(a=gold, b=parses), write(files, random_pairs(100))):
        plain, more = evaluate(*paths).to_dict(), evaluate(*paths, functions=True).to_dict()
        assert [name for name in plain if plain[name] != more[name]] == ["signature"]


@pytest.mark.parametrize("crossing", [False, True])
def test_attachment_is_that_of_the_columns(files, crossing):
    random = Random(2)
    lengths = [random.randint(1, 7) for _ in range(100)]
    gold, parses = ([random_arcs(random, length) for length in lengths] for _ in range(2))
    paths = files(gold="".join(map(conllu, gold)), parses="".join(map(conllu, parses)))
    scores = evaluate(*paths, functions=True, crossing=crossing)
    arcs = [pair for both in zip(gold, parses, strict=True) for pair in zip(*both, strict=True)]
    heads = [(ours[1], theirs[1]) for ours, theirs in arcs if ours[0] == theirs[0]]
    labelled = sum(ours[:4] == theirs[:4] for ours, theirs in heads)
    assert scores.uas == pytest.approx(100 * len(heads) / len(arcs))
    assert scores.las == pytest.approx(100 * labelled / len(arcs))
    assert scores.signature.endswith("|attachment:conll2018")


def test_attachment_in_every_table(files):
    right, wrong = [(2, "nsubj"), (0, "root")], [(2, "nmod"), (0, "root")]
    gold, other = files(gold=conllu(right) * 2, other=conllu(right) + conllu(wrong))
    extras = ["--functions", "--by=length", "--intervals", "--against", gold, "--samples=50"]
    scores = record(gold, other, *extras)
    assert scores["las"] == scores["short"]["las"] == scores["by_length"][0]["las"] == 75
    assert scores["intervals"]["las"] == {"low": 50, "high": 100}
    assert scores["against"]["las"]["difference"] == -25
    assert scores["against"]["word_functions"]["other"] == 100
    lines = [" ".join(line.split()) for line in run(gold, other, *extras).splitlines()]
    assert "labelled attachment 75.00 75.00" in lines
