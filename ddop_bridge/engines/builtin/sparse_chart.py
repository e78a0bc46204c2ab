"""The second pruning pass's chart."""

from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.sparse_grammar import SparseGrammar
from ddop_bridge.engines.builtin.survivors import cell_count
from ddop_bridge.kernels.simd import LANES, aligned_zeros
from ddop_bridge.support.arrays import Floats, Ints

FIRST, END = range(2)  # of a stored label, in `stored_at`
EMPTY = -(1 << 28)  # the exponent of a cell with no score


class SparseChart(NamedTuple):
    """It serves one sentence after another. Inside times outside is the posterior."""

    stored_at: Ints  # by cell, and twice the merged label plus FIRST or END: its places in `inside`
    exponent: Ints  # per cell: times 2 to this power, `inside` is the true probability
    split_exponent: Ints  # per cell: that of its best split
    stored_from: Ints  # per cell, and one more: its first place in `inside`
    inside: Floats
    outside: Floats
    place_of: Ints  # per stored row: its place in the grammar
    # Scratch for one cell, all zero between cells:
    totals: Floats  # per place
    chained: Floats  # per place: what unary chains add
    is_used: Ints  # per merged label
    used: Ints  # those labels


def sparse_chart(grammar: SparseGrammar, length: int, rows: int) -> SparseChart:
    cells, merged, places = cell_count(length), len(grammar.merged), len(grammar.label_at)

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int32)

    return SparseChart(
        ints(cells, 2 * merged), ints(cells), ints(cells), ints(cells + 1),
        aligned_zeros(rows * LANES), aligned_zeros(rows * LANES), ints(rows),
        aligned_zeros(places), aligned_zeros(places), ints(merged), ints(merged + 1),
    )  # fmt: skip
