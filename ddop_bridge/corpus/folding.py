"""Telling when a fragment is only a variant of one that is listed already."""

import numpy as np

from ddop_bridge.support.arrays import Ints

# A variant shares a node with the other fragment in this part of its own occurrences,
SHARED_NODES = 0.5
# or the two are spread over the trees alike, to this weighted Jaccard index.
SAME_TREES = 0.8


class Listed:
    """The occurrences of up to `most` fragments, as a bit for each at every node."""

    def __init__(self, tree_of_node: Ints, most: int) -> None:
        self._tree = tree_of_node
        self._bits = np.zeros((len(tree_of_node), (most + 7) // 8), np.uint8)
        self._in_tree = np.zeros((int(tree_of_node[-1]) + 1, most), np.int32)
        self._totals: list[int] = []

    def original_of(self, nodes: Ints) -> int | None:
        """The first listed fragment of which this is a variant. A column is one occurrence."""
        size, occurrences = len(self._totals), nodes.shape[1]
        touched = np.bitwise_or.reduce(self._bits[nodes], axis=0)
        sharing = np.unpackbits(touched, axis=1, count=size, bitorder="little").sum(axis=0)
        trees, counts = np.unique(self._tree[nodes[0]], return_counts=True)
        common = np.minimum(self._in_tree[trees, :size], counts[:, None]).sum(axis=0)
        is_original = sharing >= SHARED_NODES * occurrences
        is_original |= common >= SAME_TREES * (np.array(self._totals) + occurrences - common)
        return int(is_original.argmax()) if is_original.any() else None

    def add(self, nodes: Ints) -> None:
        """List a fragment, given the nodes of its occurrences."""
        byte, bit = divmod(len(self._totals), 8)
        self._bits[nodes, byte] |= np.uint8(1 << bit)
        np.add.at(self._in_tree[:, len(self._totals)], self._tree[nodes[0]], 1)
        self._totals.append(nodes.shape[1])
