"""A model with an encoder at work: its neural voter joins what the grammars find."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from ddop_bridge.engines.interface import Analysis, ForestAnalysis, Found
from ddop_bridge.ensemble import ENCODER_BATCH
from ddop_bridge.ensemble.analysing import Analyser, fits
from ddop_bridge.ensemble.mixing import Mixing
from ddop_bridge.ensemble.pieces import Pieces
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.forest.derivations import Derivations
from ddop_bridge.grammar.brackets import BracketPosteriors, NodePosteriors
from ddop_bridge.grammar.lexicon import Lexicon
from ddop_bridge.neural.scoring import Opinion
from ddop_bridge.neural.voter import NeuralVoter
from ddop_bridge.objectives.holding import held_posteriors
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.sentences import Sentence


@dataclass
class MixedAnalysis(Analysis):
    """Bracket posteriors are those of the whole vote. All else is the first grammar's."""

    lexicon: Lexicon
    sentence: Sentence
    opinion: Opinion
    mixing: Mixing
    grammars: Analysis | None = None  # None if they found no parse of the whole sentence

    def __post_init__(self) -> None:
        self.labels = self.lexicon.grammar.labels
        self.fallback = self.grammars.fallback if self.grammars else "encoder"
        self.scorer = self.grammars.scorer if self.grammars else None
        self.function_scores = self.opinion.function_scores

    def bracket_posteriors(self) -> BracketPosteriors:
        theirs = None
        if self.grammars and self.mixing.neural_share < 1:
            theirs, self.fallback = self.grammars.final_posteriors(), self.grammars.fallback
        mixed = self.mixing.mixed(self.opinion.posteriors, theirs)
        if self.sentence.constraints:
            return held_posteriors(mixed, self.sentence, self.lexicon)
        return mixed

    def derivations(self, k: int | None = None) -> Derivations:
        return self._derived().derivations(k)

    def node_posteriors(self) -> NodePosteriors:
        return self._derived().node_posteriors()

    def as_forest(self) -> ForestAnalysis:
        return self._derived().as_forest()

    def summed_derivations(self) -> int | None:
        return self.grammars.summed_derivations() if self.grammars else None

    def log_probability(self) -> float:
        return self.grammars.log_probability() if self.grammars else -math.inf

    def _derived(self) -> Analysis:
        if self.grammars is None:
            raise DdopError("the grammar found no derivation of this sentence")
        return self.grammars


class NeuralAnalyser:
    """An `Analyser` with the neural voter beside it."""

    def __init__(self, ensemble: Ensemble, engine: Any) -> None:
        assert ensemble.scorer and ensemble.mixing
        self._mixing, self._lexicon = ensemble.mixing, ensemble.first.lexicon
        self._voter = NeuralVoter(ensemble.scorer, ensemble.first)
        if self._mixing.neural_share == 1:  # the first grammar still gives probabilities
            ensemble = replace(ensemble, members=(), voting=None, rescorer=None)
        self._grammars = Analyser(ensemble, engine)

    def search(self, sentences: Iterable[Sentence]) -> Iterator[Found | Pieces | None]:
        """None for a sentence that is empty or too long. Any other has a whole parse."""
        remaining = iter(sentences)
        while batch := list(islice(remaining, ENCODER_BATCH)):
            opinions = iter(self._voter.opinions(list(filter(fits, batch))))
            for sentence, found in zip(batch, self._grammars.search(batch, False), strict=True):
                if not fits(sentence):
                    yield None
                    continue
                if not isinstance(found, Found):
                    found = None
                theirs, lattice = found or (None, self._grammars.lattice(sentence))
                mixed = MixedAnalysis(self._lexicon, sentence, next(opinions), self._mixing, theirs)
                yield Found(mixed, lattice)
