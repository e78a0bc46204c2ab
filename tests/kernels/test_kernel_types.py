from typing import NamedTuple

import numba
import numpy as np
import pytest

from ddop_bridge.kernels import simd
from ddop_bridge.kernels.bare import bare


class Parts(NamedTuple):
    table: np.ndarray
    flags: np.ndarray
    shift: int


@numba.njit
def copy_flagged_rows(parts, into):
    parts, into = bare((parts, into))
    for row in range(len(parts.table)):
        if parts.flags[row]:
            into[row] = parts.table[np.int32(row), 2] + parts.shift
            parts.flags[row] = False


def test_bare_arrays_are_read_and_written_like_the_arrays():
    table, flags = np.arange(12, dtype=np.int32).reshape(4, 3), np.array([1, 0, 0, 1], bool)
    into, expected = np.zeros(4), np.where(flags, table[:, 2] + 7, 0)
    copy_flagged_rows(Parts(table, flags, 7), into)
    assert into.tolist() == expected.tolist()
    assert not flags.any()


def test_an_array_with_gaps_cannot_be_bare():
    with pytest.raises(numba.TypingError, match="contiguous"):
        copy_flagged_rows(Parts(np.zeros((4, 3)), np.ones(4, bool), 0), np.zeros(8)[::2])


def test_bare_indexes_are_checked_on_request(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    last = numba.njit(lambda numbers: bare(numbers)[len(numbers)])
    with pytest.raises(IndexError):
        last(np.zeros(3))
    monkeypatch.undo()
    numba.config.reload_config()


@numba.njit
def vector_results(one, other, out):
    x, y = simd.load(one, 0), simd.load(other, 0)
    results = (
        simd.plus(x, y), simd.minus(x, y), simd.larger(x, y), simd.plus_product(x, x, y),
        simd.exponent_of(x), simd.power_of_two(y), simd.where_above(x, y, y, simd.splat(2)),
    )  # fmt: skip
    for index in range(len(results)):
        simd.store(out, index * simd.LANES, results[index])
    return simd.lane_sum(y), simd.lanes_above(x, y)


def test_vector_operations_are_those_of_numpy():
    x = np.geomspace(1e-20, 1e20, simd.LANES, dtype=np.float32)
    y, out = np.arange(-90, 70, 10, dtype=np.float32), simd.aligned_zeros(7 * simd.LANES)
    total, bits = vector_results(x, y, out)
    expected = [
        x + y, x - y, np.maximum(x, y), x + x * y, np.floor(np.log2(x)), 2.0**y,
        np.where(x > y, y, 2),
    ]  # fmt: skip
    np.testing.assert_allclose(out, np.concatenate(expected), rtol=1e-6)
    assert (total, bits) == (y.sum(), sum(1 << int(lane) for lane in np.flatnonzero(x > y)))
