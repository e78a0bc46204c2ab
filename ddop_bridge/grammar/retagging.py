"""A lexicon that takes a second opinion on each word's tag."""

import numpy as np

from ddop_bridge.grammar.lexicon import ANY_TAG, NOTHING_REQUIRED, SMOOTHED, Lattice, Lexicon
from ddop_bridge.grammar.pcfg import UNSEEN_COUNT
from ddop_bridge.support.arrays import Floats, Ints, group_offsets

_LEAST_BELIEF = 1e-4


class Retagger:
    """Turns beliefs about tags into a lattice, and back.

    A belief is a distribution over categories for each word.
    """

    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        labels, pcfg = lexicon.grammar.labels, lexicon.grammar.pcfg
        self._categories = len(labels.categories)
        self._tags = np.unique(pcfg.parent[pcfg.word >= 0])
        self._column = np.zeros(len(labels), np.int64)
        self._column[self._tags] = np.arange(len(self._tags))
        self._floor = (UNSEEN_COUNT * lexicon.smoothing.seen_share / pcfg.label_frequency)[
            self._tags
        ]

    def belief(self, lattice: Lattice) -> Floats:
        """P(category | word) by Bayes' rule."""
        labels, pcfg = self._lexicon.grammar.labels, self._lexicon.grammar.pcfg
        shape = len(lattice.word), self._categories
        position = np.repeat(np.arange(shape[0]), np.diff(lattice.first))
        places = position * shape[1] + labels.category[lattice.label]
        counts = lattice.probability * pcfg.label_frequency[lattice.label]
        totals = np.bincount(places, counts, shape[0] * shape[1]).reshape(shape)
        return totals / totals.sum(axis=1, keepdims=True)

    def believing(self, word: Ints, belief: Floats, required: Ints = NOTHING_REQUIRED) -> Lattice:
        """Each entry is multiplied by the belief in its tag over the lexicon's own.

        A word may take a believed tag under any parent, whatever training saw of it.
        """
        probability = np.tile(self._floor, (len(word), 1))
        production = np.full(probability.shape, SMOOTHED, np.int32)
        for row, token in enumerate(word.tolist()):
            labels, productions, probabilities = self._lexicon.entries(token, ANY_TAG)
            columns = self._column[labels]
            probability[row, columns], production[row, columns] = probabilities, productions

        category = self._lexicon.grammar.labels.category[self._tags]
        position, column = np.nonzero(belief[:, category] >= _LEAST_BELIEF)
        lattice = Lattice(
            word, group_offsets(position, len(word)), self._tags[column],
            production[position, column], probability[position, column], required,
        )  # fmt: skip
        entry = position, category[column]
        factor = belief[entry] / self.belief(lattice)[entry]
        return lattice._replace(probability=lattice.probability * factor)
