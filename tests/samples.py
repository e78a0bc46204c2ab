"""Fixtures with small trained models, which conftest.py offers to every test."""

import pytest
from nltk import Tree

from ddop_bridge import train
from ddop_bridge.support.files import bundled
from tests.helpers import in_process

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
    return in_process
