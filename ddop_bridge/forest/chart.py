"""Which productions to try over which cells: what pruning leaves, or the nodes of known trees."""

from typing import NamedTuple

from ddop_bridge.support.arrays import Ints

# Columns of a chart's edges. A lexical edge has no LEFT_CELL, and its ENTRY is in the lattice.
# Any other has a production there. A unary edge has no RIGHT_CELL, and may stay in its own cell.
AT_CELL, LEFT_CELL, RIGHT_CELL, ENTRY = range(4)


class Chart(NamedTuple):
    """The edges to match fragments over. A cell is a span of a sentence, or a node of a tree."""

    edges: Ints  # int32 rows, by cell; children's cells have lower numbers
    cell_count: int
    goal_cells: Ints  # int32
