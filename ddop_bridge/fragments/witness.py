"""Is there a witness among some occurrences of a fragment?

A witness is two occurrences that differ in every constraint: their tree, their context, and
the production at each substitution site. An occurrence links to a chain of rows in `history`
that holds its value for each constraint, the latest first. The chains of one list are equally
long.
"""

from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.jit import inner_step

CURSOR, LINK = 0, 1  # columns of `occurrences`: the next undecided node; a row of `history`
VALUE, PREVIOUS = 0, 1  # columns of `history`
CHAIN_END = -1

_ALL_PAIRS_UP_TO = 6
_QUICK_TRIES = 12


@inner_step
def _differ_everywhere(history: Ints, one: int, other: int) -> bool:
    while one != CHAIN_END:
        if history[one, VALUE] == history[other, VALUE]:
            return False
        one, other = history[one, PREVIOUS], history[other, PREVIOUS]
    return True


@inner_step
def has_witness(
    occurrences: Ints, first: int, size: int, history: Ints, links: Ints, tally: Ints
) -> bool:
    """`links` and `tally` are scratch space; `tally` is all zeros before and after."""
    listed = occurrences[first : first + size, LINK]
    if size <= _ALL_PAIRS_UP_TO:
        for one in range(size - 1):
            for other in range(one + 1, size):
                if _differ_everywhere(history, listed[one], listed[other]):
                    return True
        return False
    for attempt in range(_QUICK_TRIES):
        one = attempt * size // _QUICK_TRIES
        other = (one + size // 2 + attempt) % size
        if _differ_everywhere(history, listed[one], listed[other]):
            return True

    # A witness needs an occurrence outside the majority of each constraint. Take the largest.
    for index in range(size):
        links[index] = listed[index]
    majority, majority_value, majority_depth, depth = 0, 0, 0, 0
    while links[0] != CHAIN_END:
        for index in range(size):
            value = history[links[index], VALUE]
            tally[value] += 1
            if tally[value] > majority:
                majority, majority_value, majority_depth = tally[value], value, depth
        for index in range(size):
            tally[history[links[index], VALUE]] = 0
            links[index] = history[links[index], PREVIOUS]
        if majority == size:
            return False
        depth += 1
    for one in range(size):
        link = listed[one]
        for _ in range(majority_depth):
            link = history[link, PREVIOUS]
        if history[link, VALUE] != majority_value:
            for other in range(size):
                if _differ_everywhere(history, listed[one], listed[other]):
                    return True
    return False
