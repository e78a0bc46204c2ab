"""The probability of a given tree: the sum over all its derivations (equation 7)."""

from collections import defaultdict

import numpy as np

from ddop_bridge.forest.chart import Chart
from ddop_bridge.forest.hypergraph import inside_outside
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.matching import Matcher
from ddop_bridge.grammar.rules import Grammar
from ddop_bridge.prepare.binarize import binarize
from ddop_bridge.prepare.settings import Binarization
from ddop_bridge.support.arrays import NONE
from ddop_bridge.treebank.trees import FlatTree, Treebank


class TreeScorer:
    """Gives the probability of any tree under one grammar."""

    def __init__(self, grammar: Grammar, binarization: Binarization) -> None:
        self._grammar, self._binarization = grammar, binarization
        labels, pcfg, rules, _ = grammar
        self._matcher = Matcher(pcfg, rules, labels.root)
        unsplit = np.append(labels.unsplit, NONE)
        sides = (unsplit[side].tolist() for side in (pcfg.parent, pcfg.left, pcfg.right))
        self._productions = defaultdict(list)  # several where the labels have substates
        for production, key in enumerate(zip(*sides, strict=True)):
            self._productions[key].append(production)

    def log_probability(self, tree: FlatTree, lattice: Lattice) -> float:
        """With its words weighted as in `lattice`. -inf if the grammar cannot derive it."""
        labels = self._grammar.labels
        binarized = binarize(Treebank.from_trees([tree]), self._binarization).tree(0)
        if not all(name in labels.unsplit_index for name in binarized.labels):
            return -np.inf
        label = [labels.unsplit_index[name] for name in binarized.labels]
        tags, first = labels.unsplit[lattice.label].tolist(), lattice.first.tolist()

        # Each node is a cell of its own. Backwards in preorder, children come first.
        edges, position, top = [], len(lattice.word), len(label) - 1
        for node in range(top, -1, -1):
            if binarized.words[node] is not None:
                position -= 1
                cells = NONE, NONE
                entries = [
                    e for e in range(*first[position : position + 2]) if tags[e] == label[node]
                ]
            else:
                right = binarized.ends[node + 1]
                is_binary = right < binarized.ends[node]
                cells = top - node - 1, top - right if is_binary else NONE
                key = label[node], label[node + 1], label[right] if is_binary else NONE
                entries = self._productions.get(key, [])
            if not entries:
                return -np.inf
            edges += [(top - node, *cells, entry) for entry in entries]
        chart = Chart(np.array(edges, np.int32), len(label), np.array([top], np.int32))
        forest = self._matcher.forest(chart, lattice)
        if forest.goals[0] == NONE:
            return -np.inf
        return float(inside_outside(forest).log_inside[forest.goals[0]])
