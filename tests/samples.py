"""Fixtures with small trained models, which conftest.py offers to every test."""

import pytest
from click.testing import CliRunner
from nltk import Tree

from ddop_bridge import train
from ddop_bridge.cli.main import ddop
from ddop_bridge.support.files import bundled

# Model-labelled, like the sample.
PERSIAN = [
    "(S (NP (N علی)) (VP (NP (N کتاب) (P را)) (V خواند)) (PUNC .))",
    "(S (NP (N مریم)) (VP (NP (N نامه) (P را)) (V خواند)) (PUNC .))",
    "(S (NP (N مریم)) (VP (PP (P به) (N مدرسه)) (V رفت)) (PUNC .))",
    "(S (NP (N علی)) (VP (PP (P به) (N خانه)) (V رفت)) (PUNC .))",
]


@pytest.fixture(scope="session")
def sample():
    return train(bundled("sample") / "train.mrg")


@pytest.fixture(scope="session")
def sample_file(sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("explanation") / "sample.model"
    sample.save(path)
    return path


@pytest.fixture(scope="session")
def persian():
    return train(map(Tree.fromstring, PERSIAN), profile="persian", rare_below=1)


@pytest.fixture
def run():
    """`ddop` in this process."""

    def invoke(*arguments, stdin="", expect=0):
        result = CliRunner().invoke(ddop, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == expect, result.output
        return result

    return invoke
