"""Where the nodes of a tree go, in any unit: a row per depth, a column per leaf."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from ddop_bridge.explanation.content import Node


class Layout(NamedTuple):
    children: list[list[int]]
    depth: list[int]
    centre: list[float]
    width: float


def lay_out(nodes: Sequence[Node], widths: Sequence[float], mirrored: bool) -> Layout:
    """`widths` is the room that each node needs, with its word and a margin."""
    children: list[list[int]] = [[] for _ in nodes]
    depth = [0] * len(nodes)
    for index, node in enumerate(nodes[1:], 1):
        children[node.parent].append(index)
        depth[index] = depth[node.parent] + 1

    # Columns are indexed by their leaf. The others keep a width of 0.
    column = [0.0] * len(nodes)
    first, last = list(range(len(nodes))), list(range(len(nodes)))
    for index in reversed(range(len(nodes))):
        if children[index]:
            first[index], last[index] = first[children[index][0]], last[children[index][-1]]
        # Above several leaves a node is at least 3/4 of an outer column from that side.
        needed = widths[index] * (1 if first[index] == last[index] else 2 / 3)
        for leaf in (first[index], last[index]):
            column[leaf] = max(column[leaf], needed)

    centre = [end - width / 2 for end, width in zip(accumulate(column), column, strict=True)]
    for index in reversed(range(len(nodes))):
        if children[index]:
            centre[index] = (centre[children[index][0]] + centre[children[index][-1]]) / 2
    width = sum(column)
    return Layout(children, depth, [width - x for x in centre] if mirrored else centre, width)
