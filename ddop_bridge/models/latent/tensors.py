"""One production's tensor applied to vectors of substates, upward and downward.

The vectors of many nodes share one flat float32 array, `width` apart. Vector 0 stands for a
missing child, and its inside score is 1.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.grammar.pcfg import Pcfg
from ddop_bridge.kernels.jit import as_int, inlined
from ddop_bridge.kernels.simd import LANES, lane_sum, load, plus_product, splat, store, times
from ddop_bridge.models.latent.grammar import LatentGrammar, States, first_weights
from ddop_bridge.support.arrays import Floats, Ints

NO_CHILD = 0

# No factor is smaller than these, so that no product is subnormal, which is a hundred times slower.
LEAST_WEIGHT = np.float32(1e-13)
LEAST_SCORE = np.float32(1e-11)

_ZERO = np.float32(0)


class Tensors(NamedTuple):
    """The fields of a `LatentGrammar` as kernels read them."""

    width: int  # of a vector: whole lanes, with room for any label's substates
    size: Ints  # int32 per production: the substates of its parent
    stride: Ints  # int32 per production: from one of its rows to the next in `weight`
    first_weight: Ints
    first_row: Ints
    left_state: States
    right_state: States
    weight: Floats


def tensors_of(grammar: LatentGrammar, productions: Pcfg) -> Tensors:
    size = grammar.substates[productions.parent]
    first_weight = first_weights(grammar, productions)
    return Tensors(width_for(grammar.substates), size, size, first_weight, *grammar[1:5])


def width_for(substates: Ints) -> int:
    return -(-int(substates.max()) // LANES) * LANES


@inlined
def children_at(tensors: Tensors, row: int, left: int, right: int) -> tuple[int, int]:
    """The places of a row's two child scores."""
    return left + as_int(tensors.left_state[row]), right + as_int(tensors.right_state[row])


@inlined
def apply_upward(
    tensors: Tensors, production: int, inside: Floats, left: int, right: int, into: Floats, at: int
) -> None:
    """Write the parent's inside scores. Lanes past its substates get values of no meaning."""
    weight, size, stride = tensors.weight, tensors.size[production], tensors.stride[production]
    for lane in range(0, size, 2 * LANES):
        low = high = splat(_ZERO)
        place, is_wide = tensors.first_weight[production] + lane, size - lane > LANES
        for row in range(tensors.first_row[production], tensors.first_row[production + 1]):
            left_at, right_at = children_at(tensors, row, left, right)
            below = splat(inside[left_at] * inside[right_at])
            low = plus_product(low, below, load(weight, place))
            if is_wide:
                high = plus_product(high, below, load(weight, place + LANES))
            place += stride
        store(into, at + lane, low)
        if is_wide:
            store(into, at + lane + LANES, high)


@inlined
def apply_downward(
    tensors: Tensors, production: int, above: Floats, inside: Floats, outside: Floats,
    left: int, right: int, gradient: Floats | None,
) -> None:  # fmt: skip
    """Add to the children's outside scores. `above` is the parent's, with zeros to fill it.

    `gradient`, laid out like the weights, gains each weight's expected count over that weight.
    """
    weight, size, stride = tensors.weight, tensors.size[production], tensors.stride[production]
    for lane in range(0, size, 2 * LANES):
        place, is_wide = tensors.first_weight[production] + lane, size - lane > LANES
        low = load(above, lane)
        high = load(above, lane + LANES) if is_wide else low
        for row in range(tensors.first_row[production], tensors.first_row[production + 1]):
            left_at, right_at = children_at(tensors, row, left, right)
            left_inside, right_inside = inside[left_at], inside[right_at]
            shares = times(low, load(weight, place))
            if is_wide:
                shares = plus_product(shares, high, load(weight, place + LANES))
            share = lane_sum(shares)
            outside[left_at] += share * right_inside
            if right != NO_CHILD:
                outside[right_at] += share * left_inside
            if gradient is not None:
                below = splat(left_inside * right_inside)
                store(gradient, place, plus_product(load(gradient, place), below, low))
                if is_wide:
                    upper = place + LANES
                    store(gradient, upper, plus_product(load(gradient, upper), below, high))
            place += stride


@inlined
def normalise(scores: Floats, at: int, size: int) -> np.float32:
    """Make a vector sum to 1, and return what it summed to."""
    total = LEAST_WEIGHT * LEAST_SCORE * LEAST_SCORE
    for state in range(size):
        total += scores[at + state]
    factor = np.float32(1) / total
    for state in range(size):
        scores[at + state] = max(scores[at + state] * factor, LEAST_SCORE)
    return total
