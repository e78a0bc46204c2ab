"""A log-linear tagger: each word's tag from its spelling and its neighbours, on its own."""

from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.ensemble.tagger_features import Hashes
from ddop_bridge.kernels.bare import bare
from ddop_bridge.kernels.jit import as_int, bare_kernel, inlined, inner_step
from ddop_bridge.kernels.simd import LANES, load, plus, prefetch, splat, store
from ddop_bridge.support.arrays import Flags, Floats, Ints, check_array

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
        result = np.empty((len(hashes), _padded(len(self.tags))), np.float32)
        given = np.ascontiguousarray(hashes), hashes.shape[1], len(self.tags)
        _predict(self.weight, _starts(self) - 1, *given, result.reshape(-1))
        return result[:, : len(self.tags)]


def train_tagger(hashes: Hashes, category: Ints, seed: int) -> Tagger:
    """By AdaGrad on the log likelihood, from each word's features and its tag's category."""
    tags, tag = np.unique(category, return_inverse=True)
    starts = min(1 << (_WEIGHTS_PER_WORD * len(tag)).bit_length(), _MOST_WEIGHTS)
    weight, squares = np.zeros((2, starts + _padded(len(tags))), np.float32)
    random = np.random.default_rng(seed)
    for _ in range(np.clip(_LEAST_UPDATES // len(tag), _PASSES, _MOST_PASSES)):
        order = random.permutation(len(tag))
        kept = random.integers(0, 256, hashes.shape, np.uint8) >= 256 * _DROPOUT
        _descend(weight, squares, starts - 1, hashes.take(order, 0), tag[order], kept, len(tags))
    return Tagger(tags.astype(np.int32), weight * np.float32(1 - _DROPOUT))


def _padded(tag_count: int) -> int:
    return -(-tag_count // LANES) * LANES


def _starts(tagger: Tagger) -> int:
    return len(tagger.weight) - _padded(len(tagger.tags))


@inlined
def _fetch(weight: Floats, mask: int, hashes: Hashes, word: int, features: int, tags: int) -> None:
    """The weights are too many for the cache, so a word's are asked for before they are needed."""
    if word < len(hashes):
        for feature in range(features):
            for at in range(0, tags + LANES, LANES):
                prefetch(weight, (hashes[word, feature] & mask) + at)


@inner_step
def _softmax(
    weight: Floats, mask: int, hashes: Hashes, word: int, features: int, tags: int, result: Floats,
    into: int,
) -> None:  # fmt: skip
    for at in range(0, tags, LANES):
        total = splat(0.0)
        for feature in range(features):
            total = plus(total, load(weight, (hashes[word, feature] & mask) + at))
        store(result, into + at, total)
    best, mass = result[into], np.float32(0)
    for at in range(into, into + tags):
        best = max(best, result[at])
    for at in range(into, into + tags):
        result[at] = np.exp(max(result[at] - best, np.float32(-60)))
        mass += result[at]
    for at in range(into, into + tags):
        result[at] /= mass


@bare_kernel
def _predict(
    weight: Floats, mask: int, hashes: Hashes, features: int, tags: int, result: Floats
) -> None:
    weight, hashes, result = bare((weight, hashes, result))
    for word in range(len(hashes)):
        _fetch(weight, mask, hashes, word + 1, features, tags)
        _softmax(
            weight, mask, hashes, word, features, tags, result, word * (len(weight) - mask - 1)
        )


def _descend(
    weight: Floats, squares: Floats, mask: int, hashes: Hashes, right_tag: Ints, kept: Flags,
    tags: int,
) -> None:  # fmt: skip
    """One pass. `kept` says which of each word's features dropout leaves."""
    scratch = np.empty((2, hashes.shape[1]), np.uint32), np.empty(_padded(tags), np.float32)
    _take_steps(weight, squares, mask, hashes, hashes.shape[1], right_tag, kept, tags, *scratch)


@bare_kernel
def _take_steps(
    weight: Floats, squares: Floats, mask: int, hashes: Hashes, features: int, right_tag: Ints,
    kept: Flags, tags: int, active: Hashes, gradient: Floats,
) -> None:  # fmt: skip
    """The two rows of `active` take turns: one has this word's features, and one the next's."""
    weight, squares, hashes, right_tag = bare((weight, squares, hashes, right_tag))
    kept, active, gradient = bare((kept, active, gradient))
    coming = as_int(0)
    for word in range(-1, len(hashes)):
        count, coming, row = coming, as_int(0), word & 1
        for feature in range(features if word + 1 < len(hashes) else 0):
            active[1 - row, coming] = hashes[word + 1, feature]
            coming += kept[word + 1, feature]
        _fetch(weight, mask, active, 1 - row, coming, tags)
        if word < 0:
            continue
        _softmax(weight, mask, active, row, count, tags, gradient, as_int(0))
        gradient[right_tag[word]] -= 1
        for tag in range(tags):
            slope = gradient[tag]
            if abs(slope) > _LEAST_GRADIENT:
                for feature in range(count):
                    at = (active[row, feature] & mask) + tag
                    squares[at] += slope * slope
                    weight[at] -= np.float32(_RATE) * slope / np.sqrt(squares[at] + np.float32(0.1))
