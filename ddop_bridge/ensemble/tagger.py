"""A log-linear tagger: each word's tag from its spelling and its neighbours, on its own."""

from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.ensemble.tagger_features import Hashes
from ddop_bridge.kernels.jit import inner_step, kernel
from ddop_bridge.kernels.simd import LANES, load, plus, splat, store
from ddop_bridge.support.arrays import Floats, Ints, check_array

_PASSES = 5
_LEAST_UPDATES = 400_000  # a small treebank gets more passes, up to the next number
_MOST_PASSES = 12
_RATE = 0.15
_DROPOUT = 0.3  # so that spelling must do its share where the word itself would be enough
_LEAST_GRADIENT = 1e-3  # smaller ones would fill the table that the features share
_WEIGHTS_PER_WORD = 64
_MOST_WEIGHTS = 1 << 22


class Tagger(NamedTuple):
    """Gives each word's tags their probabilities.

    A feature's weights for all tags lie side by side, starting at its hash.
    """

    tags: Ints  # int32: the category of each tag
    weight: Floats  # float32: a power of two of starts, and room for the last row

    def check(self, grammar: Any) -> None:
        last, largest = len(grammar.labels.categories) - 1, float(np.finfo(np.float32).max)
        check_array("the tagger", self.tags, np.int32, (len(self.tags),), 0, last)
        check_array("the tagger", self.weight, np.float32, (len(self.weight),), -largest, largest)
        if not (len(self.tags) and _starts(self) > 0):
            raise ValueError("the tagger is malformed")

    def probabilities(self, hashes: Hashes) -> Floats:
        """By word and tag."""
        return _predict(self.weight, _starts(self) - 1, hashes, len(self.tags))[:, : len(self.tags)]


def train_tagger(hashes: Hashes, category: Ints, seed: int) -> Tagger:
    """By AdaGrad on the log likelihood, from each word's features and its tag's category."""
    tags, tag = np.unique(category, return_inverse=True)
    starts = min(1 << (_WEIGHTS_PER_WORD * len(tag)).bit_length(), _MOST_WEIGHTS)
    weight, squares = np.zeros((2, starts + _padded(len(tags))), np.float32)
    random = np.random.default_rng(seed)
    for _ in range(np.clip(_LEAST_UPDATES // len(tag), _PASSES, _MOST_PASSES)):
        order = random.permutation(len(tag))
        kept = random.integers(0, 256, hashes.shape, np.uint8) >= 256 * _DROPOUT
        _descend(weight, squares, starts - 1, hashes[order], tag[order], kept, len(tags))
    return Tagger(tags.astype(np.int32), weight * np.float32(1 - _DROPOUT))


def _padded(tag_count: int) -> int:
    return -(-tag_count // LANES) * LANES


def _starts(tagger: Tagger) -> int:
    return len(tagger.weight) - _padded(len(tagger.tags))


@inner_step
def _softmax(weight: Floats, mask: int, hashes: Hashes, tags: int, result: Floats) -> None:
    for at in range(0, tags, LANES):
        total = splat(0.0)
        for feature in hashes:
            total = plus(total, load(weight, (feature & mask) + at))
        store(result, at, total)
    best, mass = result[0], 0.0
    for tag in range(tags):
        best = max(best, result[tag])
    for tag in range(tags):
        result[tag] = np.exp(max(result[tag] - best, np.float32(-60)))
        mass += result[tag]
    for tag in range(tags):
        result[tag] /= mass


@kernel
def _predict(weight: Floats, mask: int, hashes: Hashes, tags: int) -> Floats:
    result = np.empty((len(hashes), len(weight) - mask - 1), np.float32)
    for word in range(len(hashes)):
        _softmax(weight, mask, hashes[word], tags, result[word])
    return result


@kernel
def _descend(
    weight: Floats, squares: Floats, mask: int, hashes: Hashes, right_tag: Ints, kept: Any,
    tags: int,
) -> None:  # fmt: skip
    gradient = np.empty(len(weight) - mask - 1, np.float32)
    active = np.empty(hashes.shape[1], np.uint32)
    for word in range(len(hashes)):
        count = 0
        for feature in range(hashes.shape[1]):
            active[count] = hashes[word, feature]
            count += kept[word, feature]
        _softmax(weight, mask, active[:count], tags, gradient)
        gradient[right_tag[word]] -= 1
        for tag in range(tags):
            if abs(gradient[tag]) > _LEAST_GRADIENT:
                for feature in active[:count]:
                    at = (feature & mask) + tag
                    squares[at] += gradient[tag] * gradient[tag]
                    weight[at] -= _RATE * gradient[tag] / np.sqrt(squares[at] + 0.1)
