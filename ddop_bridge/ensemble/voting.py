"""Counting the votes: the voters' bracket posteriors are averaged, and the doubtful rescored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ddop_bridge.engines.interface import Analysis, ForestAnalysis
from ddop_bridge.ensemble.rescorer import Rescorer
from ddop_bridge.ensemble.rescorer_features import bracket_features
from ddop_bridge.ensemble.tagger_features import Hashes
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.ensemble.voter import Votes
from ddop_bridge.forest.budget import UNLIMITED, Budget
from ddop_bridge.forest.derivations import Derivations
from ddop_bridge.grammar.brackets import BracketPosteriors, NodePosteriors
from ddop_bridge.prepare.normalising import normalise
from ddop_bridge.support.arrays import Floats, Ints, sums_by
from ddop_bridge.treebank.sentences import Sentence

_LEAST_DOUBT = 0.01  # the rescorer leaves alone what is nearer than this to 0 or 1


@dataclass
class VotedAnalysis(Analysis):
    """Bracket posteriors are the ensemble's. All else is the first grammar's."""

    first: Analysis
    ensemble: Ensemble
    sentence: Sentence
    votes: Callable[[], Votes]  # one per voter; they run only if this is called
    budget: Budget = UNLIMITED  # the voters'

    def __post_init__(self) -> None:
        self.labels, self.fallback = self.first.labels, self.first.fallback
        self.scorer = self.first.scorer
        self.forms = [normalise(word, self.ensemble.first.profile) for word in self.sentence.words]

    def bracket_posteriors(self) -> BracketPosteriors:
        if not (self.sentence.constraints or self.sentence.tags):
            return self._counted()
        from ddop_bridge.objectives.holding import held_posteriors

        # A voter need know nothing of given brackets and tags, so they have the last word.
        return held_posteriors(self._counted(), self.sentence, self.ensemble.first.lexicon)

    def _counted(self) -> BracketPosteriors:
        votes, voting = self.votes(), self.ensemble.voting
        if self.budget.has_refused:  # so a grammar is missing from the vote
            self.fallback = self.fallback or "tightened"
        weights = voting.weight if voting else np.ones(len(votes))
        weights = weights[[vote is not None for vote in votes]]
        if not weights.any():
            return self.first.bracket_posteriors()
        mean = combined(aligned([vote for vote in votes if vote]), weights)
        return rescored(mean, self.labels.categories, self.forms, self.ensemble.rescorer)

    def derivations(self, k: int | None = None) -> Derivations:
        return self.first.derivations(k)

    def node_posteriors(self) -> NodePosteriors:
        return self.first.node_posteriors()

    def as_forest(self) -> ForestAnalysis:
        return self.first.as_forest()

    def summed_derivations(self) -> int | None:
        return self.first.summed_derivations()

    def log_probability(self) -> float:
        return self.first.log_probability()


def aligned(ballots: Sequence[BracketPosteriors]) -> BracketPosteriors:
    """All their brackets, with a leading axis over the ballots on every posterior."""
    length, categories = ballots[0].tag_posterior.shape
    shape = (length, length + 1, categories)
    start, end, category, posterior, height = map(
        np.concatenate, list(zip(*ballots, strict=True))[:5]
    )
    keys, bracket = np.unique(
        np.ravel_multi_index((start, end, category), shape), return_inverse=True
    )
    table = np.zeros((len(ballots), len(keys)))
    voter = np.repeat(np.arange(len(ballots)), [len(one.start) for one in ballots])
    table[voter, bracket] = posterior
    mean_height = sums_by(bracket, posterior * height, len(keys)) / table.sum(axis=0)
    tags = np.stack([one.tag_posterior for one in ballots])
    starts, ends, names = np.unravel_index(keys, shape)
    return BracketPosteriors(starts, ends, names, table, mean_height, tags)


def combined(table: BracketPosteriors, weights: Floats) -> BracketPosteriors:
    shares = weights / weights.sum()
    return table._replace(
        posterior=shares @ table.posterior,
        tag_posterior=np.tensordot(shares, table.tag_posterior, 1),
    )


def doubtful_brackets(
    posteriors: BracketPosteriors, categories: list[str], forms: Sequence[str]
) -> tuple[Ints, Hashes]:
    """Their places in `posteriors`, and their features."""
    places = np.flatnonzero(abs(posteriors.posterior - 0.5) < 0.5 - _LEAST_DOUBT)
    start, end, category = (column[places] for column in posteriors[:3])
    tags = posteriors.likeliest_tags(categories)
    names = [categories[name] for name in category.tolist()]
    return places, bracket_features(forms, tags, start, end, names)


def rescored(
    posteriors: BracketPosteriors, categories: list[str], forms: Sequence[str],
    rescorer: Rescorer | None,
) -> BracketPosteriors:  # fmt: skip
    if rescorer is None:
        return posteriors
    places, hashes = doubtful_brackets(posteriors, categories, forms)
    posterior = posteriors.posterior.copy()
    posterior[places] = rescorer.rescored(hashes, posterior[places])
    return posteriors._replace(posterior=posterior)
