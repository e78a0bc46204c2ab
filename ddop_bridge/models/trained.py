"""One trained grammar, with all that it takes to parse with it and to show its fragments."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ddop_bridge.grammar.lexicon import Lexicon
from ddop_bridge.grammar.pcfg import Smoothing
from ddop_bridge.grammar.rules import Grammar
from ddop_bridge.grammar.tree_probability import TreeScorer
from ddop_bridge.models.settings import GrammarSettings
from ddop_bridge.models.training_data import Evidence
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.vocabulary import Vocabulary
from ddop_bridge.support.arrays import Ints

if TYPE_CHECKING:
    from ddop_bridge.tokenizing.tokenizer import Tokenizer


class TrainingText(NamedTuple):
    """The training sentences, so that a fragment can be shown with one that holds it."""

    word: Ints  # int32: indexes into the list in `spellings`
    first_word: Ints  # int64 per tree, and one more
    spellings: Ints  # uint8: a JSON list, which is decoded only when asked for


@dataclass(frozen=True, eq=False, repr=False)
class TrainedGrammar:
    """One grammar. Those of an ensemble share the fields from `profile` to `text`."""

    settings: GrammarSettings
    profile: Profile
    vocabulary: Vocabulary
    tokens: list[str]  # the words of the grammar: known words and signatures
    origin: dict[str, str]
    text: TrainingText
    grammar: Grammar
    smoothing: Smoothing
    evidence: Evidence
    statistics: dict[str, int]
    extras: dict[str, Any] = field(default_factory=dict)  # by their names in `settings.extras`

    @cached_property
    def lexicon(self) -> Lexicon:
        tags_only = self.settings.tags_only
        return Lexicon(self.grammar, self.smoothing, self.vocabulary, self.tokens, tags_only)

    @cached_property
    def scorer(self) -> TreeScorer:
        return TreeScorer(self.grammar, self.settings.binarization)

    @cached_property
    def tokenizer(self) -> "Tokenizer":
        from ddop_bridge.tokenizing.tokenizer import Tokenizer

        return Tokenizer(self._spellings, self.text.word, self.text.first_word, self.profile)

    def training_sentence(self, tree: int) -> list[str]:
        """The words of a training tree."""
        words = self.text.word[self.text.first_word[tree] : self.text.first_word[tree + 1]]
        return [self._spellings[word] for word in words.tolist()]

    @cached_property
    def _spellings(self) -> list[str]:
        return json.loads(np.asarray(self.text.spellings).tobytes())
