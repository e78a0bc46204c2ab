"""`ddop eval` on the files that users bring."""

import gzip
import json
import subprocess
import sys

import pytest

from tests.helpers import ddop, in_process

CAT = "(TOP (S (NP (DT The) (NN cat)) (VP (VBZ sleeps)) (. .)))\n"
FLAT_CAT = "(TOP (S (DT The) (NN cat) (VP (VBZ sleeps)) (. .)))\n"
CAFE = "(TOP (NP (DT A) (NN café)))\n"


def run(*arguments, expect=0):
    result = in_process("eval", *arguments, expect=expect)
    assert bool(result.stdout) == (expect == 0)
    return result.stderr if expect else result.stdout


def record(*arguments):
    return json.loads(run(*arguments, "--json"))


def test_parses_come_from_a_pipe(files):
    (gold,) = files(gold=CAT + CAFE)
    scores = json.loads(ddop("eval", gold, "-", "--json", stdin=FLAT_CAT + CAFE).stdout)
    assert [scores[key] for key in ("sentences", "precision", "recall", "exact")] == [
        2,
        100,
        75,
        50,
    ]
    assert scores["f1"] == scores["short"]["f1"] == pytest.approx(600 / 7)


def test_plain_scoring_imports_nothing_heavy(files):
    (gold,) = files(gold=CAT)
    arguments = [sys.executable, "-X", "importtime", "-m", "ddop_bridge", "eval", gold, gold]
    log = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    imported = {line.split()[-1] for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pandas", "nltk", "numba"}


def test_every_extra_in_text_and_json(files):
    gold, other = files(gold=CAT + CAFE, other=FLAT_CAT + CAFE)
    extras = ["--by=category", "--by=length", "--intervals", "--against", other, "--samples=200"]
    scores = record(gold, gold, *extras)
    assert [row["category"] for row in scores["by_category"]] == ["NP", "S", "VP"]
    assert scores["by_length"][0]["sentences"] == 2
    assert scores["intervals"]["f1"] == {"low": 100, "high": 100}
    assert scores["against"]["recall"]["difference"] == 25
    assert scores["signature"].endswith("|samples:200|seed:0")
    lines = [" ".join(line.split()) for line in run(gold, gold, *extras).splitlines()]
    assert "NP 2 2 100.00 100.00 100.00" in lines
    assert "recall 100.00 75.00 +25.00 +0.00 to +33.33 1.0000" in lines
    assert lines[-1] == f"signature: {scores['signature']}"


@pytest.mark.parametrize("mode", [[], ["--evalb"]])
@pytest.mark.parametrize(
    "saved",
    [
        (CAT + CAFE).replace(" (", "\n  ("),
        CAT.strip() + CAFE.strip(),
        "# parses\n" + CAT + "\n" + CAFE + "\n",
        (CAT + CAFE).replace("\n", "\r\n").encode("utf-16"),
        gzip.compress((CAT + CAFE).encode(), mtime=0),
    ],
    ids=["indented", "one line", "spaced", "utf-16", "gzip"],
)
def test_layout_and_encoding_change_nothing(files, saved, mode):
    plain, other = files(plain=CAT + CAFE, other=saved)
    expected = record(plain, plain, *mode)
    assert record(plain, other, *mode) == record(other, plain, *mode) == expected


def test_legacy_gold_beside_our_own_output(files):
    paths = files(gold=CAFE.encode("latin-1"), parses=CAFE)
    assert "--encoding" in run(*paths, expect=1)
    assert record(*paths, "--encoding=latin-1")["f1"] == 100


@pytest.mark.parametrize("answer", ["", "\n", "(())\n"])
@pytest.mark.parametrize("empty", ["(())\n", "( (S (-NONE- *)) )\n"])
def test_an_empty_gold_tree_is_a_failure_however_it_is_answered(files, empty, answer):
    scores = record(*files(gold=CAT + empty + CAFE, parses=CAT + answer + CAFE))
    assert (scores["sentences"], scores["failed"], scores["f1"]) == (3, 1, 100)
    assert scores["exact"] == pytest.approx(200 / 3)


@pytest.mark.parametrize(("parses", "recall"), [(CAT + "\n", 75), ("\n" + CAFE, 25), ("\n\n", 0)])
def test_a_blank_line_in_place_of_a_parse_is_a_failure(files, parses, recall):
    assert record(*files(gold=CAT + CAFE, parses=parses))["recall"] == recall


@pytest.mark.parametrize(
    ("parses", "parts"),
    [
        (CAT, ["2 in", "1 in", "gold, line 2: this tree has no parse: A café"]),
        ("", ["0 in", "gold, line 1"]),
        (CAT + CAFE + CAT, ["parses, line 3: this parse has no gold tree"]),
        (CAFE, ["numbers of trees differ", "word 1 is 'A', but 'The'"]),
        (CAT + CAFE.replace("é", "e"), ["parses, line 2", "'cafe', but 'café'", "gold, line 2"]),
        (CAT.replace(" (. .)", "") + CAFE, ["word 4 is missing, but '.'"]),
        (CAT + CAFE[:-3], ["parses, line 2", "closing bracket"]),
    ],
)
def test_the_first_difference_is_shown(files, parses, parts):
    message = run(*files(gold=CAT + CAFE, parses=parses), expect=1)
    assert all(part in message for part in parts), message


def test_skip_bad_drops_a_bad_gold_tree_but_fails_a_bad_parse(files):
    good, bad = files(good=CAT + CAFE, bad=CAT + "(TOP (NP (DT ) (NN café)))\n")
    dropped, failed = record(bad, good, "--skip-bad"), record(good, bad, "--skip-bad")
    assert (dropped["skipped"], dropped["recall"], dropped["exact"]) == (1, 100, 100)
    assert (failed["failed"], failed["recall"], failed["exact"]) == (1, 75, 50)


def test_a_word_that_looks_like_a_trace_without_its_lemma(files):
    paths = files(
        gold="( (IP-MAT (NP-SBJ *pro*) (VBDI kom-koma) (ADVP (ADV heim-heim)) (. *-*)) (ID 1))",
        parses="(TOP (IP (VBDI kom) (ADVP (ADV heim)) (. *)))",
    )
    assert record(*paths, "--profile=icepahc")["exact"] == 100


def test_deep_and_wide_trees(files):
    deep = "(S (NN a) " * 2000 + ")" * 2000
    (gold,) = files(gold=f"{deep}\n(S {'(NP (NN a))' * 500})\n")
    assert record(gold, gold)["matched_brackets"] == 2501


def test_unusable_arguments(files):
    (empty,) = files(empty="")
    assert "no gold trees" in run(empty, empty, expect=1)
    assert "missing.prm" in run(empty, empty, "--param", empty.parent / "missing.prm", expect=1)
    assert "stdin" in run("-", "-", expect=2)
