"""Where the nodes of a tree go, in any unit: a row per depth, and the words on a last row.

Neighbouring subtrees are pushed together until they touch in some row (Reingold and Tilford 1981).
"""

from collections.abc import Sequence
from typing import NamedTuple

from ddop_bridge.explanation.content import Node

Extent = tuple[float, float]  # how far something reaches before and after a centre


class Layout(NamedTuple):
    children: list[list[int]]
    depth: list[int]
    centre: list[float]
    width: float


def lay_out(
    nodes: Sequence[Node],
    labels: Sequence[Extent],
    word_widths: Sequence[float],
    gap: float,
    mirrored: bool,
) -> Layout:
    children: list[list[int]] = [[] for _ in nodes]
    depth = [0] * len(nodes)
    for index, node in enumerate(nodes[1:], 1):
        children[node.parent].append(index)
        depth[index] = depth[node.parent] + 1
    lowest = max(depth)

    centre = [0.0] * len(nodes)  # at first from the parent's
    outlines: dict[int, list[Extent]] = {}  # per subtree: an extent for each row, from the bottom
    for index in reversed(range(len(nodes))):
        if below := children[index]:
            outline = outlines.pop(below[0])
            for child in below[1:]:
                rows = list(zip(outline, outlines.pop(child), strict=True))
                shift = centre[child] = gap + max(old[1] + new[0] for old, new in rows)
                outline = [(old[0], shift + new[1]) for old, new in rows]
            middle = centre[below[-1]] / 2
            for child in below:
                centre[child] -= middle
            outline = [(before + middle, after - middle) for before, after in outline]
        else:  # a leaf keeps the way down to its word clear
            half = word_widths[index] / 2
            outline = [(half, half), *[(gap / 2, gap / 2)] * (lowest - depth[index])]
        outlines[index] = [*outline, labels[index]]

    centre[0] = max(before for before, _ in outlines[0])
    width = centre[0] + max(after for _, after in outlines[0])
    for index, node in enumerate(nodes[1:], 1):
        centre[index] += centre[node.parent]
    return Layout(children, depth, [width - x for x in centre] if mirrored else centre, width)
