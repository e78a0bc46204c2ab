"""`--evalb` against figures recorded from EVALB, and against the program where it is found."""

import gzip
import os
import re
import shutil
import subprocess
from pathlib import Path
from random import Random

import pytest
from click.testing import CliRunner
from nltk import Tree

from ddop_bridge.api.evaluate import evaluate
from ddop_bridge.cli.main import ddop
from tests.evaluation.random_trees import damaged, one_line, random_pair
from tests.helpers import corpus

EVALB = os.environ.get("DDOP_EVALB") or shutil.which("evalb")
needs_evalb = pytest.mark.skipif(not EVALB, reason="evalb is neither on PATH nor in $DDOP_EVALB")

USUAL = "".join(
    [
        *(f"DELETE_LABEL {tag}\n" for tag in ("TOP", "S1", "-NONE-", "``", "''", *",:.?!")),
        *(f"QUOTE_LABEL {tag}\n" for tag in ("``", "''", "POS", "NN", "CD", "VBZ", ":")),
        "DELETE_LABEL_FOR_LENGTH -NONE-\nEQ_LABEL ADVP PRT\n",
    ]
)
UNUSUAL = (
    "CUTOFF_LEN 5\nDELETE_LABEL ,\nDELETE_LABEL ADVP\nDELETE_LABEL_FOR_LENGTH .\n"
    "EQ_LABEL PRT ADVP\nEQ_LABEL S NP\nEQ_LABEL NP VP\nEQ_LABEL NN VB\nEQ_WORD a b\n"
)

# Gold, parse, and EVALB's row for them: length, status, matched, gold, parsed, crossing.
# Status 1 is an error, 2 a skip.
RECORDED = {
    "unlabelled root": ("( (S (NN a)))", "(TOP (S (NN a)))", (1, 0, 1, 2, 1, 0)),
    "ROOT is a bracket": ("(ROOT (S (NN a)))", "(ROOT (S (NN a)))", (1, 0, 2, 2, 2, 0)),
    "trimming": ("(S=1 (NP-SBJ (NN a)))", "(S (NP|X (NN a)))", (1, 0, 1, 2, 2, 0)),
    "trace": ("(S (NP (-NONE- *)) (VP (VB a)))", "(S (VP (VB a)))", (1, 0, 2, 2, 2, 0)),
    "repeated bracket": ("(NP (NP (NN a)))", "(NP (NP (NP (NN a))))", (1, 0, 2, 2, 3, 0)),
    "crossing": (
        "(S (NP (NN a) (NN b)) (NN c))",
        "(S (NN a) (VP (NP (NN b) (NN c))))",
        (3, 0, 1, 2, 3, 2),
    ),
    "pieces": ("(S (NP (NN a)) (VB b))", "(NP (NN a)) (VB b)", (2, 0, 1, 2, 1, 0)),
    "blank line": ("(S (NN a))", "", (1, 2, 0, 0, 0, 0)),
    "no parse": ("(S (NN a))", "(())", (1, 2, 0, 0, 0, 0)),
    "only punctuation": ("(S (. .))", "(S (. .))", (1, 2, 0, 0, 0, 0)),
    "other words": ("(S (NN a))", "(S (NN b))", (1, 1, 0, 0, 0, 0)),
    "mistagged dash": ("(S (NN a) (: -))", "(S (NN a) (NN -))", (2, 1, 0, 0, 0, 0)),
    "quote in the gold tree": (
        "(S (NP (NN a)) ('' ') (VB b))",
        "(S (NP (NN a) (POS ')) (VB b))",
        (3, 0, 1, 2, 2, 0),
    ),
    "quote in the parse": (
        "(S (NP (NN a) (POS ')) (VB b))",
        "(S (NP (NN a) ('' ')) (VB b))",
        (3, 0, 2, 2, 2, 0),
    ),
    "quote restored twice": (
        "(S (NN a) ('' ') (POS '))",
        "(S (NN a) (POS ') (POS '))",
        (3, 1, 0, 0, 0, 0),
    ),
}


def run_evalb(gold, parses, param):
    command = [EVALB, "-p", param, "-e", "1000000", gold, parses]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def real_rows(output):
    rows = [line.split() for line in re.findall(r"(?m)^ *\d+ +\d+ +[012] .*", output)]
    return [
        (int(row[1]), int(row[2]), *(int(n) if row[2] == "0" else 0 for n in row[5:9]))
        for row in rows
    ]


def our_rows(gold, parses, param=None):
    rows = evaluate(gold, parses, param=param, evalb=True).counts.sentences
    columns = rows[["length", "status", "matched", "gold", "parsed", "crossing"]].tolist()
    return [(length, {3: 1}.get(status, status), *rest) for length, status, *rest in columns]


def assert_agreement(gold, parses, param):
    real = run_evalb(gold, parses, param)
    assert our_rows(gold, parses, param) == real_rows(real)
    arguments = ["eval", gold, parses, "--evalb", "--param", param]
    ours = CliRunner().invoke(ddop, list(map(str, arguments))).stdout
    assert ours[: ours.index("\nsignature")] == real[real.index("=== Summary") :]


@pytest.mark.parametrize("case", RECORDED)
def test_recorded_rows(files, case):
    gold, parse, row = RECORDED[case]
    assert our_rows(*files(gold=gold + "\n", parses=parse + "\n")) == [row]


def recorded_files(files):
    gold, parses, _ = zip(*RECORDED.values(), strict=True)
    return files(gold="\n".join(gold) + "\n", parses="\n".join(parses) + "\n", prm=USUAL)


def test_recorded_summary(files):
    gold, parses, _ = recorded_files(files)
    output = CliRunner().invoke(ddop, ["eval", str(gold), str(parses), "--evalb"]).stdout
    assert " ".join(re.findall(r" = +(\S+)", output)[:12]) == (
        "15 3 3 9 72.22 72.22 72.22 33.33 0.22 88.89 100.00 87.50"
    )


def test_too_many_errors_are_a_warning(files, caplog):
    evaluate(*files(gold="(S (NN a))\n" * 12, parses="(S (NN b))\n" * 12), evalb=True)
    assert "12 sentence(s) are left out" in caplog.text
    assert "MAX_ERROR" in caplog.text


@needs_evalb
def test_the_record_is_what_evalb_says(files):
    paths = recorded_files(files)
    assert real_rows(run_evalb(*paths)) == [row for _, _, row in RECORDED.values()]
    assert_agreement(*paths)


@needs_evalb
@pytest.mark.parametrize(
    "settings", [USUAL, USUAL + "LABELED 0\n", UNUSUAL], ids=["usual", "unlabelled", "unusual"]
)
def test_random_trees_full_of_quotes(files, settings):
    random = Random(0)
    gold, parses = zip(*(map(one_line, random_pair(random)) for _ in range(3000)), strict=True)
    assert_agreement(*files(gold="".join(gold), parses="".join(parses), prm=settings))


@needs_evalb
def test_damaged_craft_trees(files):
    random = Random(0)
    with gzip.open(corpus("craft/dev.mrg.gz"), "rt", encoding="utf-8") as lines:
        # Longer trees and words overflow EVALB's buffers.
        gold = [
            line for line in lines if line.count("(") < 190 and not re.search(r"[^ ]{95}", line)
        ]
    parses = [one_line(damaged(random, Tree.fromstring(line))) for line in gold]
    assert len(gold) > 1000
    assert_agreement(*files(gold="".join(gold), parses="".join(parses), prm=USUAL))


@needs_evalb
def test_the_samples_that_come_with_evalb():
    folder = Path(shutil.which(EVALB)).resolve().parent
    if not (folder / "sample" / "sample.gld").exists():
        pytest.skip("EVALB's samples are not beside the program")
    gold, parses = folder / "sample" / "sample.gld", folder / "sample" / "sample.tst"
    for param in folder.rglob("*.prm"):
        assert_agreement(gold, parses, param)
