"""Array types, and idioms for ragged data held in flat arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]

NONE = -1  # in an array of indexes: no entry


def offsets_of(sizes: Ints | Flags) -> Ints:
    """Where each group starts, and where the last one ends.

    >>> offsets_of(np.array([2, 0, 1])).tolist()
    [0, 2, 2, 3]
    """
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def group_offsets(sorted_keys: Ints, key_count: int) -> Ints:
    """Offsets of the runs of 0, 1, ... in `sorted_keys`."""
    return offsets_of(np.bincount(sorted_keys, minlength=key_count))


def sums_by(keys: Ints, weights: Floats | Ints, key_count: int = 0) -> Floats:
    """The total weight of each of the keys 0, 1, ..."""
    return np.bincount(keys, weights, key_count).astype(float, copy=False)


def concatenated_ranges(starts: Ints, sizes: Ints) -> Ints:
    """All of range(start, start + size), one after the other.

    >>> concatenated_ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    offsets = offsets_of(sizes)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)


def check_array(
    name: str, values: NDArray[Any], kind: Any, shape: tuple[int, ...], lowest: float,
    highest: float,
) -> None:  # fmt: skip
    """Raise ValueError unless a loaded array has this type and shape, and lies in this range."""
    if values.dtype != kind or values.shape != shape or not values.flags.c_contiguous:
        raise ValueError(f"{name} is malformed: it has the wrong type or size")
    check_range(name, values, lowest, highest)


def check_range(name: str, values: NDArray[Any], lowest: float, highest: float) -> None:
    """Raise ValueError for a value outside the range, or NaN."""
    if values.size and not (lowest <= values.min().item() and values.max().item() <= highest):
        raise ValueError(f"{name} is malformed: a value is out of range")


def int_table(*columns: Ints | Flags) -> Ints:
    """The columns side by side, as the contiguous int32 rows that kernels read."""
    return np.column_stack(columns).astype(np.int32, order="C")
