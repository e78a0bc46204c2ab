"""Hashed features of a word's spelling and its neighbours, for any script.

A stored tagger is only weights at these hashes. So this file is part of the model format.
"""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.text import stable_hash

Hashes = NDArray[np.uint32]

_FORM, _LOWER, _SHAPE, _RUNS = range(4)
_SUFFIX = {size: 3 + size for size in range(1, 6)}
_PREFIX = {size: 8 + size for size in range(1, 5)}
_ATTRIBUTES = 13
_REACH = 2

# Each template joins attributes of words at these offsets.
_TEMPLATES: list[list[tuple[int, int]]] = [
    [],
    *([(0, attribute)] for attribute in range(_ATTRIBUTES)),
    *([(side, attribute)] for side in (-1, 1) for attribute in (_LOWER, _RUNS, *range(4, 7))),
    *([(side, attribute)] for side in (-2, 2) for attribute in (_LOWER, _SUFFIX[2])),
    *([(side, _LOWER), (0, attribute)] for side in (-1, 1) for attribute in (_LOWER, _SUFFIX[2])),
    *([(side, _SUFFIX[2]), (0, _LOWER)] for side in (-1, 1)),
    [(-1, _RUNS), (0, _RUNS), (1, _RUNS)],
    [(-1, _LOWER), (0, _RUNS), (1, _LOWER)],
    [(-2, _LOWER), (-1, _LOWER)],
    [(1, _LOWER), (2, _LOWER)],
]
_SEEDS = np.arange(1, len(_TEMPLATES) + 1, dtype=np.uint32) * np.uint32(0x9E3779B1)
# All the templates take in their first attribute at once, then their second, and so on.
_STEPS = [
    np.array([(number, *one[step]) for number, one in enumerate(_TEMPLATES) if len(one) > step]).T
    for step in range(max(map(len, _TEMPLATES)))
]
_CHUNK = 4096  # words


@lru_cache(maxsize=1 << 14)
def _attributes(form: str) -> tuple[int, ...]:
    lower = form.lower()
    texts = [
        form,
        lower,
        " ".join(map(_kind, form[:8])),
        shape_runs(form),
        *(lower[-size:] for size in _SUFFIX),
        *(lower[:size] for size in _PREFIX),
    ]
    return tuple(map(stable_hash, texts))


def shape_runs(form: str) -> str:
    """The kinds of its characters, each run once."""
    return " ".join(kind for kind, _ in groupby(map(_kind, form[:32])))


@lru_cache(maxsize=1 << 12)
def _kind(character: str) -> str:
    """A letter's script and case, "0" for a digit, or else the character itself."""
    category = unicodedata.category(character)
    if category[0] in "LM":
        return unicodedata.name(character, "").partition(" ")[0] + category
    return "0" if category[0] == "N" else character


def features(forms: Sequence[str], word: Ints, first_word: Ints) -> Hashes:
    """A row for each of `word`, which indexes `forms`. `first_word` has the sentences' offsets."""
    attributes = np.array([*map(_attributes, forms), (1,) * _ATTRIBUTES], np.uint32)
    sentence = np.repeat(np.arange(len(first_word) - 1), np.diff(first_word))
    place = np.arange(len(word)) + _REACH * (sentence + 1)
    padded = np.full(len(word) + _REACH * len(first_word), len(forms))
    padded[place] = word
    hashes = np.empty((len(word), len(_TEMPLATES)), np.uint32)
    for at in range(0, len(word), _CHUNK):
        mixed = hashes[at : at + _CHUNK]
        mixed[:] = _SEEDS
        for templates, offset, attribute in _STEPS:
            earlier, near = mixed[:, templates], padded[place[at : at + _CHUNK, None] + offset]
            mixed[:, templates] = (
                earlier ^ earlier >> 15 ^ attributes[near, attribute]
            ) * 0x85EBCA6B
        mixed ^= mixed >> 13
    return hashes
