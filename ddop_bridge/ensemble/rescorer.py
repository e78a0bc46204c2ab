"""A logistic model of the grammars' mistakes: it adds a bracket's features to its log odds."""

from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.ensemble.tagger_features import Hashes
from ddop_bridge.kernels.jit import kernel
from ddop_bridge.support.arrays import Flags, Floats, Ints, check_array

_PASSES = 3
_RATE = 0.03
_TRUST = 0.65  # it learns from weaker grammars than those that it then corrects
_WEIGHTS_PER_BRACKET = 64
_MOST_WEIGHTS = 1 << 22
_LARGEST = 1e3


class Rescorer(NamedTuple):
    """Corrects the posteriors of doubtful brackets, from the words in and around them."""

    weight: Floats  # float32, a power of two of them: by a feature's hash

    def check(self, grammar: Any) -> None:
        shape = (1 << max(self.weight.size.bit_length() - 1, 0),)
        check_array("the rescorer", self.weight, np.float32, shape, -_LARGEST, _LARGEST)

    def rescored(self, hashes: Hashes, posterior: Floats) -> Floats:
        """Each posterior must be above 0 and below 1."""
        shift = self.weight[hashes & (len(self.weight) - 1)].sum(axis=1, dtype=float)
        return np.exp(-np.logaddexp(0, -_log_odds(posterior) - shift))


class Examples(NamedTuple):
    """Brackets from grammars that were trained without their sentences."""

    hashes: Hashes
    posterior: Floats
    is_gold: Flags


def train_rescorer(examples: Examples, seed: int) -> Rescorer:
    """By AdaGrad on the log likelihood. Its few, small steps keep a rare feature near zero."""
    hashes, posterior, is_gold = examples
    size = min(1 << (_WEIGHTS_PER_BRACKET * len(hashes)).bit_length(), _MOST_WEIGHTS)
    weight, squares = np.zeros((2, size), np.float32)
    random = np.random.default_rng(seed)
    for _ in range(_PASSES):
        order = random.permutation(len(hashes))
        _descend(weight, squares, hashes, _log_odds(posterior), is_gold, order)
    return Rescorer(weight * np.float32(_TRUST))


def _log_odds(posterior: Floats) -> Floats:
    return np.log(posterior / (1 - posterior))


@kernel
def _descend(
    weight: Floats, squares: Floats, hashes: Hashes, log_odds: Floats, is_gold: Flags, order: Ints
) -> None:
    mask = len(weight) - 1
    for bracket in order:
        score = log_odds[bracket]
        for feature in hashes[bracket]:
            score += weight[feature & mask]
        gradient = 1 / (1 + np.exp(-score)) - is_gold[bracket]
        for feature in hashes[bracket]:
            squares[feature & mask] += gradient * gradient
            weight[feature & mask] -= _RATE * gradient / np.sqrt(squares[feature & mask] + 1)
