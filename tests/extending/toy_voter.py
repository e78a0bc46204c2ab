"""A voter that is no grammar: it is sure that the first words of a sentence are one phrase."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddop_bridge.ensemble.voter import VoterSettings
from ddop_bridge.grammar.brackets import BracketPosteriors
from ddop_bridge.support.arrays import check_array
from ddop_bridge.support.settings import setting


@dataclass(frozen=True)
class Opener(VoterSettings):
    words: int = setting(2, "The length of that phrase.", least=2)
    label: str = setting("NP", "Its category.")

    def train(self, corpus):
        return {"category": np.array([corpus.clean.labels.index(self.label)], np.int32)}

    def voter(self, arrays, first):
        categories = len(first.grammar.labels.categories)
        check_array("category", arrays["category"], np.int32, (1,), 0, categories - 1)
        return Voter(self.words, arrays["category"], categories)


class Voter(NamedTuple):
    words: int
    category: np.ndarray
    categories: int

    def vote(self, batch):
        return [self.on(len(sentence.words)) for sentence in batch.sentences]

    def on(self, length):
        if length < self.words:
            return None
        one, no_tags = np.ones(1, np.int32), np.zeros((length, self.categories))
        return BracketPosteriors(0 * one, self.words * one, self.category, 1.0 * one, one, no_tags)
