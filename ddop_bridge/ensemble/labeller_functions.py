"""The functions of a phrase's children, chosen together so that a clause gets one subject.

A labelling scores the features of each child with its function, and each pair of functions.
A beam search from left to right keeps the best labellings.
"""

from typing import NamedTuple

import numpy as np

from ddop_bridge.ensemble.labeller_facts import NEAR, children_of, mixed
from ddop_bridge.ensemble.labeller_features import most_features, write_features
from ddop_bridge.ensemble.labeller_nodes import CHILDREN, LABEL, ROOT_ROW, WORD
from ddop_bridge.kernels.jit import inlined, inner_step, kernel, step
from ddop_bridge.kernels.simd import LANES, load, plus, prefetch, splat, store
from ddop_bridge.support.arrays import NONE, Flags, Floats, Ints

BEAM = 12
_MARGIN = 12.0  # a function that scores this much below a node's best is not tried
_LEAST_GRADIENT = 2e-3  # smaller ones would fill the table that the features share
_PAIR_FEATURES = 3


class _Work(NamedTuple):
    """Room for the search in one phrase. Its places are the children that have a choice."""

    node: Ints  # by place
    hashes: Ints  # by place: its features
    size: Ints  # by place: how many of them
    own: Floats  # by place and function: the score of the features
    function: Ints  # by place and labelling
    back: Ints  # by place and labelling: the labelling of the place before that it continues
    score: Floats  # by place and labelling, best first
    pairs: Ints  # the features of one labelling's earlier functions
    total: Floats  # by function


@kernel
def choose_functions(
    facts: Ints, templates: Ints, weight: Floats, allowed: Flags, kind: Ints
) -> Ints:
    """The function of each row. It is one that `allowed` has in the row for the node's `kind`."""
    work, chosen = _work(facts, templates, allowed), _only_choices(allowed, kind)
    for phrase in range(ROOT_ROW, len(facts)):
        places = _gather(facts, phrase, templates, weight, chosen, work)
        for place in range(places):
            _extend(facts, phrase, place, weight, allowed[kind[work.node[place]]], work)
        labelling = 0
        for place in range(places - 1, -1, -1):
            chosen[work.node[place]] = work.function[place, labelling]
            labelling = work.back[place, labelling]
    return chosen


@kernel
def learn_functions(
    facts: Ints, templates: Ints, weight: Floats, allowed: Flags, kind: Ints, gold: Ints,
    squares: Floats, seed: int, rate: float, dropout: float,
) -> None:  # fmt: skip
    """A step of AdaGrad for each phrase, on the likelihood of the gold labelling in the beam."""
    work, fixed = _work(facts, templates, allowed), _only_choices(allowed, kind)
    for node in range(len(gold)):
        if gold[node] == NONE or not allowed[kind[node], gold[node]]:
            fixed[node] = 0  # there is nothing to learn from it
    right, share = np.zeros(len(work.node), np.int64), np.zeros((2, BEAM))
    for phrase in range(ROOT_ROW, len(facts)):
        places = _gather(facts, phrase, templates, weight, fixed, work)
        for place in range(places):
            seed = _drop_features(place, seed, dropout, work)
            _extend(facts, phrase, place, weight, allowed[kind[work.node[place]]], work)
            before = right[place - 1] if place else 0
            right[place] = _keep(facts, phrase, place, weight, before, gold[work.node[place]], work)
        if places:
            _descend(facts, phrase, places, weight, squares, right[places - 1], share, rate, work)


@step
def _work(facts: Ints, templates: Ints, allowed: Flags) -> _Work:
    places, width = facts[:, CHILDREN].max(), -(-allowed.shape[1] // LANES) * LANES
    return _Work(
        np.empty(places, np.int64),
        np.empty((places, most_features(templates)), np.int64),
        np.empty(places, np.int64),
        np.empty((places, width), np.float32),
        np.empty((places, BEAM), np.int64),
        np.empty((places, BEAM), np.int64),
        np.empty((places, BEAM), np.float32),
        np.empty(_PAIR_FEATURES * NEAR + 1, np.int64),
        np.empty(width, np.float32),
    )


@step
def _only_choices(allowed: Flags, kind: Ints) -> Ints:
    """By row: the only function that the node may have, or NONE."""
    only = np.zeros(len(kind), np.int64)
    for node in range(ROOT_ROW + 1, len(kind)):
        count = 0
        for function in range(allowed.shape[1]):
            if allowed[kind[node], function]:
                only[node] = NONE if count else function
                count += 1
    return only


@inner_step
def _gather(
    facts: Ints, phrase: int, templates: Ints, weight: Floats, fixed: Ints, work: _Work
) -> int:
    """Find the places and their features, and return their number."""
    first, stop = children_of(facts, phrase)
    mask, places = len(weight) - len(work.total) - 1, 0
    for child in range(first, stop):
        if fixed[child] == NONE:
            work.node[places] = child
            work.size[places] = write_features(facts, child, templates, mask, work.hashes[places])
            for at in work.hashes[places, : work.size[places]]:
                prefetch(weight, at)
                prefetch(weight, at + LANES)
            places += 1
    return places


@inner_step
def _drop_features(place: int, seed: int, dropout: float, work: _Work) -> int:
    kept = 0
    for feature in range(work.size[place]):
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        work.hashes[place, kept] = work.hashes[place, feature]
        kept += seed >= dropout * 0x80000000
    work.size[place] = kept
    return seed


@inlined
def _sum_rows(weight: Floats, starts: Ints, result: Floats) -> None:
    for at in range(0, len(result), LANES):
        total = splat(0.0)
        for start in starts:
            total = plus(total, load(weight, start + at))
        store(result, at, total)


@inner_step
def _pair_features(
    facts: Ints, phrase: int, place: int, labelling: int, weight: Floats, work: _Work
) -> int:
    """Write the features that a labelling of the earlier places gives this one, and count them."""
    mask, count = len(weight) - len(work.total) - 1, 0
    for earlier in range(place - 1, max(place - NEAR, 0) - 1, -1):
        function = mixed(0, work.function[earlier, labelling])
        contexts = 0, facts[phrase, LABEL] + (earlier == place - 1), facts[phrase, WORD]
        for context in contexts:
            work.pairs[count] = mixed(mixed(function, context), 0) & mask
            count += 1
        labelling = work.back[earlier, labelling]
    return count


@inner_step
def _extend(
    facts: Ints, phrase: int, place: int, weight: Floats, allowed: Flags, work: _Work
) -> None:
    """Fill the beam of a place from that of the place before."""
    own, score = work.own[place], work.score[place]
    _sum_rows(weight, work.hashes[place, : work.size[place]], own)
    best = -np.inf
    for function in range(len(allowed)):
        if allowed[function]:
            best = max(best, own[function])
    for rank in range(BEAM):
        score[rank] = -np.inf
    for before in range(BEAM if place else 1):
        base = work.score[place - 1, before] if place else np.float32(0)
        if place and base < work.score[place - 1, 0] - _MARGIN:
            continue
        count = _pair_features(facts, phrase, place, before, weight, work)
        _sum_rows(weight, work.pairs[:count], work.total)
        for function in range(len(allowed)):
            if allowed[function] and own[function] >= best - _MARGIN:
                _insert(place, base + own[function] + work.total[function], before, function, work)


@inlined
def _insert(place: int, score: float, before: int, function: int, work: _Work) -> None:
    rank = BEAM
    while rank and score > work.score[place, rank - 1]:
        rank -= 1
        if rank + 1 < BEAM:
            work.score[place, rank + 1] = work.score[place, rank]
            work.back[place, rank + 1] = work.back[place, rank]
            work.function[place, rank + 1] = work.function[place, rank]
    if rank < BEAM:
        work.score[place, rank] = score
        work.back[place, rank], work.function[place, rank] = before, function


@inner_step
def _keep(
    facts: Ints, phrase: int, place: int, weight: Floats, before: int, function: int, work: _Work
) -> int:
    """The rank of the gold labelling. If it fell from the beam, it takes the last."""
    for rank in range(BEAM):
        is_gold = work.back[place, rank] == before and work.function[place, rank] == function
        if work.score[place, rank] > -np.inf and is_gold:
            return rank
    score = work.own[place, function] + (work.score[place - 1, before] if place else 0)
    for at in work.pairs[: _pair_features(facts, phrase, place, before, weight, work)]:
        score += weight[at + function]
    work.score[place, -1], work.back[place, -1], work.function[place, -1] = score, before, function
    return BEAM - 1


@inner_step
def _descend(
    facts: Ints, phrase: int, places: int, weight: Floats, squares: Floats, right: int,
    share: Floats, rate: float, work: _Work,
) -> None:  # fmt: skip
    """`share` is room for the gradient of each labelling, at one place and at the one before."""
    here, before, final = share[0], share[1], work.score[places - 1]
    best, mass = max(final[0], final[-1]), 0.0
    for rank in range(BEAM):
        here[rank] = np.exp(final[rank] - best)
        mass += here[rank]
    for rank in range(BEAM):
        here[rank] = here[rank] / mass - (rank == right)
    for place in range(places - 1, -1, -1):
        for function in range(len(work.total)):
            work.total[function] = 0
        for rank in range(BEAM):
            before[rank] = 0
        for rank in range(BEAM):
            if here[rank]:
                function, back = work.function[place, rank], work.back[place, rank]
                work.total[function] += here[rank]
                before[back] += here[rank]
                if abs(here[rank]) > _LEAST_GRADIENT:
                    count = _pair_features(facts, phrase, place, back, weight, work)
                    _update(weight, squares, work.pairs[:count], function, here[rank], rate)
        for function in range(len(work.total)):
            if abs(work.total[function]) > _LEAST_GRADIENT:
                own = work.hashes[place, : work.size[place]]
                _update(weight, squares, own, function, work.total[function], rate)
        here, before = before, here


@inlined
def _update(
    weight: Floats, squares: Floats, starts: Ints, function: int, gradient: float, rate: float
) -> None:
    for start in starts:
        squares[start + function] += gradient * gradient
        weight[start + function] -= rate * gradient / np.sqrt(squares[start + function] + 0.1)
