"""A lexicon that takes a second opinion on each word's tag."""

from collections.abc import Sequence

import numpy as np

from ddop_bridge.ensemble.tagger import Tagger, train_tagger
from ddop_bridge.ensemble.tagger_features import features
from ddop_bridge.grammar.lexicon import ANY_TAG, SMOOTHED, Lattice, Lexicon
from ddop_bridge.grammar.pcfg import UNSEEN_COUNT
from ddop_bridge.prepare.normalising import normalise
from ddop_bridge.storage.model import Model
from ddop_bridge.support.arrays import Floats, Ints, group_offsets
from ddop_bridge.treebank.trees import NO_WORD, Treebank

_LEAST_BELIEF = 1e-4


def tagger_for(model: Model, clean: Treebank) -> Tagger:
    """Trained on the trees that the model was trained on."""
    forms = [normalise(word, model.profile) for word in clean.words]
    category = np.array([model.grammar.labels.category_index[name] for name in clean.labels])
    hashes = features(forms, model.text.word, model.text.first_word)
    return train_tagger(hashes, category[clean.label[clean.word != NO_WORD]], model.settings.seed)


class Retagger:
    """A belief is a distribution over categories for each word."""

    def __init__(self, model: Model, lexicon: Lexicon) -> None:
        self._model, self._lexicon = model, lexicon
        labels, pcfg = model.grammar.labels, model.grammar.pcfg
        self._categories = len(labels.categories)
        self._tags = np.unique(pcfg.parent[pcfg.word >= 0])
        self._column = np.zeros(len(labels), np.int64)
        self._column[self._tags] = np.arange(len(self._tags))
        self._floor = (UNSEEN_COUNT * model.smoothing.seen_share / pcfg.label_frequency)[self._tags]

    def tagged(self, words: Sequence[str], tags: Sequence[str | None] | None) -> Lattice:
        """By the model's tagger. A given tag holds."""
        tagger, places = self._model.extras["tagger"], np.arange(len(words))
        forms = [normalise(word, self._model.profile) for word in words]
        belief = np.zeros((len(words), self._categories))
        belief[:, tagger.tags] = tagger.probabilities(
            features(forms, places, np.array([0, len(words)]))
        )
        for position, tag in enumerate(tags or []):
            if tag in self._lexicon.tags:
                belief[position] = np.arange(self._categories) == self._lexicon.tags[tag]
        word = np.array(self._lexicon.word_ids(words), np.int32)
        return self.believing(word, belief)

    def belief(self, lattice: Lattice) -> Floats:
        """P(category | word) by Bayes' rule."""
        labels, pcfg = self._model.grammar.labels, self._model.grammar.pcfg
        shape = len(lattice.word), self._categories
        position = np.repeat(np.arange(shape[0]), np.diff(lattice.first))
        places = position * shape[1] + labels.category[lattice.label]
        counts = lattice.probability * pcfg.label_frequency[lattice.label]
        totals = np.bincount(places, counts, shape[0] * shape[1]).reshape(shape)
        return totals / totals.sum(axis=1, keepdims=True)

    def believing(self, word: Ints, belief: Floats) -> Lattice:
        """Each entry is multiplied by the belief in its tag over the lexicon's own.

        A word may take a believed tag under any parent, whatever training saw of it.
        """
        probability = np.tile(self._floor, (len(word), 1))
        production = np.full(probability.shape, SMOOTHED, np.int32)
        for row, token in enumerate(word.tolist()):
            labels, productions, probabilities = self._lexicon.entries(token, ANY_TAG)
            columns = self._column[labels]
            probability[row, columns], production[row, columns] = (
                probabilities,
                productions,
            )

        category = self._model.grammar.labels.category[self._tags]
        position, column = np.nonzero(belief[:, category] >= _LEAST_BELIEF)
        lattice = Lattice(
            word, group_offsets(position, len(word)), self._tags[column],
            production[position, column], probability[position, column],
        )  # fmt: skip
        entry = position, category[column]
        factor = belief[entry] / self.belief(lattice)[entry]
        return lattice._replace(probability=lattice.probability * factor)
