import pytest

from ddop_bridge.api.evaluate import evaluate
from ddop_bridge.evaluation.parameters import Parameters, read_parameters
from ddop_bridge.support.errors import InputError

TEXT = """# Settings
DEBUG 0
MAX_ERROR 3
CUTOFF_LEN 70  # words

LABELED 0
DELETE_LABEL #
DELETE_LABEL\t$(
DELETE_LABEL_FOR_LENGTH -NONE-
QUOTE_LABEL POS
EQ_LABEL A B
EQ_WORD  café cafe
"""
PARAMETERS = Parameters(
    labelled=False,
    cutoff=70,
    max_errors=3,
    deleted={"#", "$-LRB-"},
    deleted_for_length={"-NONE-"},
    quote_labels={"POS"},
    equal_labels={("A", "B"), ("B", "A")},
    equal_words={("café", "cafe"), ("cafe", "café")},
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", " \r\n", "\r"])
def test_every_keyword_is_read(files, encoding, line_end):
    (path,) = files(prm=TEXT.strip().replace("\n", line_end).encode(encoding))
    assert read_parameters(path) == PARAMETERS


def test_a_legacy_encoding_needs_its_name(files):
    (path,) = files(prm=TEXT.encode("latin-1"))
    assert read_parameters(path, "latin-1") == PARAMETERS
    with pytest.raises(InputError, match=r"line 12: .*--encoding"):
        read_parameters(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DEBUG 0\nCUTOFF_LEN forty", "line 2: CUTOFF_LEN needs a whole number"),
        ("LABELED", "line 1: LABELED needs a whole number"),
        ("EQ_LABEL A", "line 1: EQ_LABEL takes two values"),
        ("DELETE_LABEL , .", "line 1: DELETE_LABEL takes one value"),
        ("(S (NN tree))", "line 1: this is no EVALB parameter file"),
        ("", "no EVALB parameter file"),
    ],
)
def test_faults_are_placed(files, text, message):
    with pytest.raises(InputError, match=message):
        read_parameters(*files(prm=text))


def test_an_unknown_keyword_is_a_warning(files, caplog):
    assert read_parameters(*files(prm="CUTOFF_LEN 9\nDISC_ONLY 0")) == Parameters(cutoff=9)
    assert "line 2: unknown keyword 'DISC_ONLY'" in caplog.text


def test_the_file_replaces_the_default_rules(files):
    gold, parses, param = files(
        gold="(S (NP (NN café) (. .)) (X (# #)))",
        parses="(S (VP (NN cafe)) (. .) (X (NN #)))",
        prm=TEXT,
    )
    scores = evaluate(gold, parses, param=param)
    assert (scores.gold_brackets, scores.parsed_brackets, scores.matched_brackets) == (2, 2, 1)
