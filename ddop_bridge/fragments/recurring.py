"""The recurring fragments of Sangati and Zuidema (2011, section 2.1), by witness search.

The paper takes the largest fragments that each pair of trees shares. Those are the fragments
with a witness (see `witness`), so they can be grown from each production, one frontier node at
a time, keeping only the branches that still hold one. Every branch ends in an output, and the
list that reaches it is all the fragment's occurrences.
"""

from itertools import pairwise

import numpy as np

from ddop_bridge.fragments.fragment_set import SITE, FragmentSet, concatenate
from ddop_bridge.fragments.productions import Productions, ProductionTrees
from ddop_bridge.fragments.witness import (
    CHAIN_END,
    CURSOR,
    LINK,
    PREVIOUS,
    SCRATCH_COLUMNS,
    VALUE,
    has_witness,
)
from ddop_bridge.support.arrays import Ints, offsets_of
from ddop_bridge.support.cluster import spread
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.jit import as_int, grown, inner_step, kernel
from ddop_bridge.support.progress import progress

# Trees built to differ from each other everywhere can share far more than memory holds.
MAX_FRAGMENT_NODES = 500_000_000
_BATCHES = 200

# Columns of the search stack. A frame is a list of occurrences and the decision that led to it.
_FIRST, _SIZE, _DECISION, _DECIDED, _UNDECIDED, _HISTORY_TOP = range(6)


def recurring_fragments(
    productions: Productions, trees: ProductionTrees, jobs: int | None = None
) -> FragmentSet:
    """Ordered by root production, the same for any number of jobs."""
    first_node = offsets_of(productions.frequency)
    nodes = _nodes_by_production(trees.production, first_node)
    arity = productions.arity
    cuts = np.searchsorted(first_node, np.linspace(0, len(nodes), _BATCHES))
    batches = list(pairwise(np.unique(cuts).tolist()))
    room = MAX_FRAGMENT_NODES
    value_count = max(len(arity), int(trees.context.max()) + 1)  # of a constraint

    shared = trees, arity, nodes, value_count
    # The room is read as each job is handed out.
    searches = ((first_node[first : end + 1], room) for first, end in batches)
    parts = []
    with progress("Finding fragments", len(batches)) as advance:
        for part in spread(_search_batch, lambda: shared, searches, jobs):
            parts.append(part)
            room -= len(part.nodes)
            if room < 0:
                raise DdopError(
                    f"the recurring fragments have more than {MAX_FRAGMENT_NODES:,} nodes in all, "
                    "which is the limit; use fewer trees"
                )
            advance(1)
    return concatenate(parts)


def _search_batch(
    shared: tuple[ProductionTrees, Ints, Ints, int], job: tuple[Ints, int]
) -> FragmentSet:
    (trees, arity, nodes, value_count), (offsets, room) = shared, job
    found_nodes, found = _search(trees, arity, nodes, offsets, value_count, room)
    sizes, frequency, example = found.T
    return FragmentSet(found_nodes.ravel().copy(), offsets_of(sizes), frequency, example)


@kernel
def _nodes_by_production(production: Ints, first_node: Ints) -> Ints:
    nodes = np.empty(len(production), np.int32)
    filled = np.zeros(len(first_node), np.int32)
    for node, at_node in enumerate(production):
        nodes[first_node[at_node] + filled[at_node]] = node
        filled[at_node] += 1
    return nodes


@inner_step
def _partition(
    occurrences: Ints, first: int, size: int, production: Ints, tally: Ints, parts: Ints
) -> int:
    """Copy a list to just above itself, grouped by the production at each cursor, which is
    expanded. `parts` gets the production and size of each group of two or more."""
    distinct = 0
    for row in range(first, first + size):
        at_cursor = production[occurrences[row, CURSOR]]
        if tally[at_cursor] == 0:
            parts[distinct, 0] = at_cursor
            distinct += 1
        tally[at_cursor] += 1
    kept, free = 0, first + size
    for part in range(distinct):
        at_cursor = parts[part, 0]
        part_size = tally[at_cursor]
        tally[at_cursor] = 0
        if part_size > 1:
            parts[kept, 0], parts[kept, 1] = at_cursor, part_size
            tally[at_cursor] = free
            kept, free = kept + 1, free + part_size
    for row in range(first, first + size):
        at_cursor = production[occurrences[row, CURSOR]]
        target = tally[at_cursor]
        if target:
            occurrences[target, CURSOR] = occurrences[row, CURSOR] + 1
            occurrences[target, LINK] = occurrences[row, LINK]
            tally[at_cursor] += 1
    for part in range(kept):
        tally[parts[part, 0]] = 0
    return kept


@inner_step
def _push(
    stack: Ints, at: int, first: int, size: int, decision: int, decided: int, undecided: int,
    history_top: int,
) -> int:  # fmt: skip
    stack[at, _FIRST], stack[at, _SIZE], stack[at, _DECISION] = first, size, decision
    stack[at, _DECIDED], stack[at, _UNDECIDED] = decided, undecided
    stack[at, _HISTORY_TOP] = history_top
    return at + 1


@inner_step
def _advance(
    trees: ProductionTrees, arity: Ints, occurrences: Ints, history: Ints, stack: Ints,
    frames: int, parts: Ints, scratch: Ints, tally: Ints,
) -> int:  # fmt: skip
    """Replace the top frame by a frame for each decision at its next frontier node that keeps
    a witness. Returns the new number of frames."""
    frames -= 1
    first, size = stack[frames, _FIRST], stack[frames, _SIZE]
    decided, undecided = stack[frames, _DECIDED] + 1, stack[frames, _UNDECIDED] - 1
    top = stack[frames, _HISTORY_TOP]

    shared = trees.production[occurrences[first, CURSOR]]
    row = first + 1
    while row < first + size and trees.production[occurrences[row, CURSOR]] == shared:
        row += 1
    if row == first + size:  # all agree here, so the witness stands and no site is possible
        for row in range(first, first + size):
            occurrences[row, CURSOR] += 1
        return _push(stack, frames, first, size, shared, decided, undecided + arity[shared], top)

    part_count = _partition(occurrences, first, size, trees.production, tally, parts)
    # The site's list stays in place, below the parts. So its frame goes below theirs too.
    for row in range(first, first + size):
        cursor = occurrences[row, CURSOR]
        history[top, VALUE] = trees.production[cursor]
        history[top, PREVIOUS] = occurrences[row, LINK]
        occurrences[row, CURSOR], occurrences[row, LINK] = trees.end[cursor], top
        top += 1
    if has_witness(occurrences, first, size, history, scratch, tally):
        frames = _push(stack, frames, first, size, SITE, decided, undecided, top)
    else:
        top -= size
    first += size
    for part in range(part_count):
        chosen, size = parts[part, 0], parts[part, 1]
        if has_witness(occurrences, first, size, history, scratch, tally):
            frames = _push(
                stack, frames, first, size, chosen, decided, undecided + arity[chosen], top
            )
        first += size
    return frames


@kernel
def _search(
    trees: ProductionTrees, arity: Ints, nodes: Ints, first_node: Ints, value_count: int, room: int
) -> tuple[Ints, Ints]:
    """The fragments rooted in each group of `nodes`: their nodes, and rows of (size, frequency,
    example). Stops once the nodes exceed `room`."""
    longest = 0
    for group in range(len(first_node) - 1):
        longest = max(longest, first_node[group + 1] - first_node[group])
    occurrences = np.empty((2 * longest, 2), np.int32)
    history = np.empty((3 * longest, 2), np.int32)
    parts = np.empty((longest, 2), np.int32)
    stack = np.empty((64, 6), np.int32)
    path = np.empty((64, 1), np.int32)
    found = np.empty((1024, 3), np.int32)
    found_nodes = np.empty((1024, 1), np.int32)
    scratch = np.empty((longest, SCRATCH_COLUMNS), np.int64)
    tally = np.zeros(value_count, np.int32)
    found_count = node_count = 0
    zero = as_int(0)

    for group in range(len(first_node) - 1):
        size = first_node[group + 1] - first_node[group]
        for row in range(size):
            node = nodes[first_node[group] + row]
            history[2 * row, VALUE], history[2 * row, PREVIOUS] = trees.tree[node], CHAIN_END
            history[2 * row + 1, VALUE] = trees.context[node]
            history[2 * row + 1, PREVIOUS] = 2 * row
            occurrences[row, CURSOR], occurrences[row, LINK] = node + 1, 2 * row + 1
        if not has_witness(occurrences, zero, size, history, scratch, tally):
            continue
        root = trees.production[nodes[first_node[group]]]
        frames = _push(stack, zero, zero, size, root, zero, arity[root], 2 * size)

        while frames and node_count <= room:
            frame = frames - 1
            first, size, decided = stack[frame, _FIRST], stack[frame, _SIZE], stack[frame, _DECIDED]
            if decided >= len(path):
                path = grown(path, decided + 1)
            path[decided, 0] = stack[frame, _DECISION]
            if stack[frame, _UNDECIDED]:
                if first + 2 * size > len(occurrences):
                    occurrences = grown(occurrences, first + 2 * size)
                if stack[frame, _HISTORY_TOP] + size > len(history):
                    history = grown(history, stack[frame, _HISTORY_TOP] + size)
                if frames + size > len(stack):
                    stack = grown(stack, frames + size)
                frames = _advance(
                    trees, arity, occurrences, history, stack, frames, parts, scratch, tally
                )
                continue
            link = occurrences[first, LINK]
            while history[link, PREVIOUS] != CHAIN_END:
                link = history[link, PREVIOUS]
            found = grown(found, found_count + 1)
            found[found_count, 0], found[found_count, 1] = decided + 1, size
            found[found_count, 2] = history[link, VALUE]
            found_nodes = grown(found_nodes, node_count + decided + 1)
            for place in range(decided + 1):
                found_nodes[node_count + place, 0] = path[place, 0]
            found_count, node_count, frames = found_count + 1, node_count + decided + 1, frame
    return found_nodes[:node_count], found[:found_count]
