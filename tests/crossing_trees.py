"""Trees with crossing branches, for the tests of several packages."""

import re

from hypothesis import strategies as st

from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.trees import ROOT


def crossing_tree(text):
    """From `(TOP (VP (N 0=what) (V 2=see)) (N 1=you))`."""
    open_nodes, words = [Node("")], {}
    for label, position, word in re.findall(r"\(([^\s()]+)(?: (\d+)=([^\s()]+))?|\)", text):
        if not label:
            open_nodes.pop()
            continue
        open_nodes[-1].children.append(node := Node(label, word or None))
        open_nodes.append(node)
        if word:
            words[int(position)] = node
    tree = FullTree(open_nodes[0].children[0], [words[n] for n in sorted(words)])
    tree.arrange()
    return tree


def written(tree):
    """The inverse of `crossing_tree`."""

    def write(node):
        if node.word is not None:
            return f"({node.label} {node.start}={node.word})"
        return f"({node.label} {' '.join(map(write, node.children))})"

    return write(tree.root)


def positions(node):
    """The set of words below a node."""
    return frozenset().union(*map(positions, node.children)) or frozenset([node.start])


@st.composite
def crossing_trees(draw, categories=("A", "A", "A", "B", "A*1", "A*", "*", "A*2.1")):
    """Any words may form a phrase, so gaps nest and sisters of one category interleave."""
    length = draw(st.integers(1, 12))
    words = [Node(draw(st.sampled_from(["t", "A*1"])), f"w{n}") for n in range(length)]
    loose = list(words)
    for _ in range(draw(st.integers(0, 8))):
        loose = draw(st.permutations(loose))
        count = draw(st.integers(1, 4))
        loose = [Node(draw(st.sampled_from(categories)), children=loose[:count]), *loose[count:]]
    tree = FullTree(Node(ROOT, children=loose), words)
    tree.arrange()
    return tree
