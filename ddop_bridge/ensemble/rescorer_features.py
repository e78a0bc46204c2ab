"""Hashed features of a bracket: its category, with the words and tags at its edges and inside it.

A stored rescorer is only weights at these hashes. So this file is part of the model format.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from ddop_bridge.ensemble.tagger_features import Hashes, shape_runs
from ddop_bridge.kernels.jit import kernel
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.text import stable_hash

_EDGES = ("before", "first", "last", "after")
_PLACES = (*_EDGES, "before2", "first2", "last2", "after2")  # 2: the next word from that edge
_ATTRIBUTES = ("word", "tag", "shape", "suffix")
_FACTS = (
    *(f"{place}.{attribute}" for place, attribute in product(_PLACES, _ATTRIBUTES)),
    *("length", "opening", "tag_set", "ends", "final", "nothing"),
)
_PAIRS = (
    *(("before", other) for other in ("before2", "first", "last", "after")),
    *(("first", other) for other in ("first2", "last", "after")),
    *(("last", other) for other in ("last2", "after")),
    ("after", "after2"),
)

# Each template joins the bracket's category with these facts.
TEMPLATES = (
    "nothing",
    *(f"{place}.{attribute}" for place, attribute in product(_PLACES, ("word", "tag"))),
    *(f"{place}.{attribute}" for place, attribute in product(_EDGES, ("shape", "suffix"))),
    *(
        f"{one}.{first} {other}.{second}"
        for (one, other), first, second in product(_PAIRS, ("word", "tag"), ("word", "tag"))
    ),
    "before.tag first.tag last.tag after.tag",
    "before.shape first.shape last.shape after.shape",
    "before2.tag before.tag first.tag",
    "last.tag after.tag after2.tag",
    *("length", "length first.tag last.tag", "length before.word", "length after.word"),
    *("opening", "opening before.tag after.tag"),
    *("tag_set", "tag_set before.tag", "tag_set after.tag"),
    *("ends final", "ends first.tag"),
)
_WIDEST = max(len(template.split()) for template in TEMPLATES)
_COLUMNS = np.array(
    [[*map(_FACTS.index, (t.split() + ["nothing"] * _WIDEST)[:_WIDEST])] for t in TEMPLATES]
)
_LENGTHS = np.array([2, 3, 4, 5, 7, 10, 15, 25])  # where each class of length begins
_OPENING = 5  # tags
_MARGIN = 2


def bracket_features(
    forms: Sequence[str], tags: Sequence[str], start: Ints, end: Ints, names: Sequence[str]
) -> Hashes:
    """A row for each bracket of one sentence. `names` has their categories."""
    category = np.array([stable_hash(name) for name in names], np.uint32)
    return _joined(category, _facts(forms, tags, start, end), _COLUMNS)


def _facts(forms: Sequence[str], tags: Sequence[str], start: Ints, end: Ints) -> Hashes:
    words = np.ones((len(forms) + 2 * _MARGIN, len(_ATTRIBUTES)), np.uint32)
    words[_MARGIN:-_MARGIN] = [_attributes(*word) for word in zip(forms, tags, strict=True)]
    first, last = start + _MARGIN, end + _MARGIN - 1
    inner = np.minimum(first + 1, last), np.maximum(last - 1, first)
    places = np.column_stack([first - 1, first, last, last + 1, first - 2, *inner, last + 2])

    tag = words[_MARGIN:-_MARGIN, _ATTRIBUTES.index("tag")].astype(np.int64)
    offset = np.arange(len(forms)) - start[:, None]
    is_inside = (offset >= 0) & (offset < (end - start)[:, None])
    opening = (is_inside & (offset < _OPENING)) * 3 ** offset.clip(0, _OPENING) @ tag
    distinct = np.unique(tag)
    tag_set = (is_inside @ (tag[:, None] == distinct)) @ distinct
    length = np.searchsorted(_LENGTHS, end - start, side="right")
    ends = (start == 0) + 2 * np.minimum(len(forms) - end, 2)
    final = np.full_like(length, words[-_MARGIN - 1, 0], np.int64)
    whole = [length, opening, tag_set, ends, final, np.zeros_like(length)]
    by_place = words[places].reshape(len(start), len(_PLACES) * len(_ATTRIBUTES))
    return np.column_stack([by_place, *whole]).astype(np.uint32)


@lru_cache(maxsize=1 << 14)
def _attributes(form: str, tag: str) -> tuple[int, ...]:
    return tuple(map(stable_hash, (form.lower(), tag, shape_runs(form), form.lower()[-3:])))


@kernel
def _joined(category: Hashes, facts: Hashes, columns: Ints) -> Hashes:
    hashes = np.empty((len(facts), len(columns)), np.uint32)
    for bracket in range(len(facts)):
        for template in range(len(columns)):
            mixed = category[bracket] + (template + 1) * 0x9E3779B1 & 0xFFFFFFFF
            for column in columns[template]:
                mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D + facts[bracket, column] & 0xFFFFFFFF
            mixed = (mixed ^ mixed >> 15) * 0x297A2D39 & 0xFFFFFFFF
            hashes[bracket, template] = mixed ^ mixed >> 15
    return hashes
