"""The probability of a given tree: the sum over all its derivations (equation 7)."""

import numpy as np

from ddop_bridge.grammar.forest import inside_outside
from ddop_bridge.grammar.lexicon import Lexicon
from ddop_bridge.grammar.matching import Chart, Matcher
from ddop_bridge.grammar.model import Model
from ddop_bridge.grammar.pcfg import NONE
from ddop_bridge.prepare.binarize import binarize
from ddop_bridge.treebank.trees import FlatTree, Treebank


class TreeScorer:
    def __init__(self, model: Model, lexicon: Lexicon) -> None:
        self._model, self._lexicon = model, lexicon
        labels, pcfg, rules, _ = model.grammar
        self._matcher = Matcher(pcfg, rules, labels.root)
        sides = zip(pcfg.parent.tolist(), pcfg.left.tolist(), pcfg.right.tolist(), strict=True)
        self._production = {side: production for production, side in enumerate(sides)}

    def log_probability(self, tree: FlatTree) -> float:
        """-inf for a tree that the model cannot derive."""
        binarized = binarize(Treebank.from_trees([tree]), self._model.settings.binarization).tree(0)
        index = self._model.grammar.labels.index
        if not all(name in index for name in binarized.labels):
            return -np.inf
        label = [index[name] for name in binarized.labels]
        lattice = self._lexicon.lattice(tree.leaves())
        tags, first = lattice.label.tolist(), lattice.first.tolist()

        # Each node is a cell of its own. Backwards in preorder, children come first.
        edges, position, top = [], len(lattice.word), len(label) - 1
        for node in range(top, -1, -1):
            try:
                if binarized.words[node] is not None:
                    position -= 1
                    entry = tags.index(label[node], first[position], first[position + 1])
                    edges.append((top - node, NONE, NONE, entry))
                elif (right := binarized.ends[node + 1]) < binarized.ends[node]:
                    production = self._production[label[node], label[node + 1], label[right]]
                    edges.append((top - node, top - node - 1, top - right, production))
                else:
                    production = self._production[label[node], label[node + 1], NONE]
                    edges.append((top - node, top - node - 1, NONE, production))
            except (KeyError, ValueError):
                return -np.inf
        chart = Chart(np.array(edges, np.int32), len(label), np.array([top], np.int32))
        forest = self._matcher.forest(chart, lattice)
        if forest.goals[0] == NONE:
            return -np.inf
        return float(inside_outside(forest).log_inside[forest.goals[0]])
