"""A bare kernel's entry gives what the function itself gives, for any arguments."""

import json
import math
import pickle
import sys
from typing import NamedTuple

import numpy as np
import pytest

from ddop_bridge.kernels.jit import bare_kernel
from ddop_bridge.kernels.kinds import kind_of, read_kind, spelled
from ddop_bridge.kernels.machine_code import IS_SUPPORTED
from ddop_bridge.treebank.trees import FlatTree

pytestmark = pytest.mark.skipif(not IS_SUPPORTED, reason="all kernels go through Numba here")


class Pair(NamedTuple):
    values: np.ndarray
    scale: float


class Reversed(NamedTuple):
    scale: float
    values: np.ndarray


@bare_kernel
def summed(pair, shift=0):
    total = 0.0
    for value in pair.values.flat:
        total += value * pair.scale + shift
    return total, pair.values.size, total > 0, None


def fixed(array):
    array.flags.writeable = False
    return array


def test_each_kind_of_argument_gets_its_own_code():
    numbers = np.arange(6, dtype=np.int32)
    calls = [
        (Pair(numbers, 0.5), 1),
        (Pair(numbers[:0], np.float64(2)), np.int64(-3)),  # the same kind
        (Pair(pickle.loads(pickle.dumps(numbers)), 1.0), 1 << 40),  # and again
        (Pair(numbers.astype(np.float32), 0.5), 1),
        (Pair(numbers.reshape(2, 3), 0.5), 1),
        (Pair(fixed(numbers.copy()), 0.5), 1),
        (Reversed(np.float32(0.5), numbers), np.int32(-2)),
        (Pair(numbers, True), np.uint8(200)),
        (Pair(numbers[::2], 0.5), 1),  # these two are left to Numba
        (Pair(numbers, 0.5),),
    ]
    for call in calls * 2:
        pair, shift = call[0], sum(map(int, call[1:]))
        total = float((pair.values.astype(float) * pair.scale + shift).sum())
        assert summed(*call) == (total, pair.values.size, total > 0, None)
    assert len(summed.entries) == 6 and all(summed.entries.values())
    with pytest.raises(OverflowError):
        summed(Pair(numbers, 0.5), 1 << 70)
    with pytest.raises(Exception, match="Unsupported array dtype"):
        summed(Pair(numbers.astype(">i4"), 0.5), 1)


@bare_kernel
def write_exponent(number, into):
    if number < 0:
        raise ValueError("negative")
    into[0] = math.ldexp(*math.frexp(number)) + math.frexp(number)[1]


def test_a_kernel_writes_in_place_raises_and_keeps_no_reference():
    into = np.zeros(1)
    write_exponent(12.0, into)
    assert into[0] == 16 and all(write_exponent.entries.values())
    counts = sys.getrefcount(into), sys.getrefcount(None)
    for _ in range(10_000):
        write_exponent(1.0, into)
    assert sys.getrefcount(into) == counts[0] and abs(sys.getrefcount(None) - counts[1]) < 5000
    with pytest.raises(ValueError, match="negative"):
        write_exponent(-1.0, into)
    with pytest.raises(Exception, match="readonly"):
        write_exponent(1.0, fixed(into))


@bare_kernel
def gamma(number):
    return math.gamma(number)


def test_a_kernel_that_needs_numba_s_library_goes_through_numba():
    assert gamma(5.0) == gamma(5.0) == 24
    assert list(gamma.entries.values()) == [None]


def test_a_kind_can_be_written_and_read():
    kind = kind_of((FlatTree(True, None, (1.0, fixed(np.zeros((1, 1), np.uint8)))), 2))
    assert read_kind(json.loads(json.dumps(spelled(kind)))) == kind
