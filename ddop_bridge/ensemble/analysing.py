"""An ensemble at work: sentences go in, and what its engine and its voters find comes out."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

from ddop_bridge.engines import MAX_SENTENCE_WORDS
from ddop_bridge.engines.interface import Found
from ddop_bridge.ensemble.pieces import Allowance, Attempt, Budgets, Pieces, TooMuchWork, in_pieces
from ddop_bridge.ensemble.tagging import tagged_lattice
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.ensemble.voter import Batch, TrainedVoter, Votes
from ddop_bridge.ensemble.voting import VotedAnalysis
from ddop_bridge.forest.budget import OverBudget
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.support.tables import imported
from ddop_bridge.treebank.sentences import Sentence

_BATCH_SPANS = 100**2  # memory goes with the square of the length, and a batch keeps it all


class Analyser:
    """Takes sentences through a model's tagger, engine and voters.

    Several threads may use it at once. A tagger and voters need the built-in `engine`.
    """

    def __init__(self, ensemble: Ensemble, engine: Any) -> None:
        self._ensemble, self._engine, first = ensemble, engine, ensemble.first
        self.lattice: Callable[[Sentence], Lattice] = first.lexicon.lattice
        self._allowance = Allowance(getattr(engine, "limits_work", False), len(ensemble.members))
        if ensemble.tagger:
            self.lattice = partial(tagged_lattice, ensemble.tagger, first, engine.retagger)
        if ensemble.votes:
            from ddop_bridge.ensemble.grammar_voters import Grammars

            members = (first, *ensemble.members)
            grammars = [one for one in members if not isinstance(one, TrainedVoter)]
            self._grammars = Grammars(grammars, engine, self.lattice)
            self._voters = [
                one.settings.voter(one.arrays, first)
                if isinstance(one, TrainedVoter)
                else self._grammars.voters[one]
                for one in members
            ]

    def search(
        self, sentences: Iterable[Sentence], cuts: bool = True
    ) -> Iterator[Found | Pieces | None]:
        """None for a sentence that is empty, is too long or has no parse.

        Without `cuts`, also for one that would have to be parsed in pieces.
        """
        is_batched = self._ensemble.votes or self._allowance.is_limited
        for batch in _batches(sentences, _BATCH_SPANS if is_batched else 0):
            if not fits(batch[0]):
                yield None
                continue
            budgets = [self._allowance.for_sentence() for _ in batch]
            for sentence, found in zip(batch, self._attempts(batch, budgets), strict=True):
                if isinstance(found, TooMuchWork):
                    yield self._in_pieces(sentence) if cuts else None
                else:
                    yield found

    def _in_pieces(self, sentence: Sentence) -> Pieces:
        from ddop_bridge.engines.builtin.cutting import likeliest_cuts

        def attempt(piece: Sentence, budgets: Budgets) -> Attempt:
            found = next(self._attempts([piece], [budgets]))
            if isinstance(found, Found) and isinstance(found.analysis, VotedAnalysis):
                votes = found.analysis.votes()  # now, so that the voters' charts can be freed
                found.analysis.votes = lambda: votes
            return found

        def cuts(piece: Sentence, widest: int) -> list[int]:
            dense = self._engine.parser.pruner.first_pass.dense
            return likeliest_cuts(dense, self.lattice(piece), widest)

        return in_pieces(sentence, self._allowance, cuts, attempt)

    def _attempts(self, batch: list[Sentence], budgets: list[Budgets]) -> Iterator[Attempt]:
        if self._ensemble.votes:
            return self._voted_on(Batch(batch), budgets)
        lattices = list(map(self.lattice, batch))
        if self._allowance.is_limited:
            analyses = self._engine.analyse_all(lattices, [budget.first for budget in budgets])
        else:
            analyses = map(self._engine.analyse, lattices)
        return (
            TooMuchWork() if isinstance(one, OverBudget) else one and Found(one, lattice)
            for one, lattice in zip(analyses, lattices, strict=True)
        )

    def _voted_on(self, batch: Batch, budgets: list[Budgets]) -> Iterator[Attempt]:
        poll = cache(lambda: [voter.vote(batch) for voter in self._voters])

        def votes_on(index: int) -> Votes:
            return [votes[index] for votes in poll()]

        for index, start in enumerate(self._grammars.starts(batch, budgets)):
            if start is None:
                yield TooMuchWork()
            elif first := start.first or start.fallback:
                voted = self._ensemble, batch.sentences[index], partial(votes_on, index)
                yield Found(VotedAnalysis(first, *voted, start.budget), start.lattice)
            else:
                yield None


def analyser_for(ensemble: Ensemble, engine: Any, polls_voters: bool = True) -> Any:
    """An `Analyser`, or a `NeuralAnalyser` if there is a neural voter and it will be heard."""
    if not (ensemble.scorer and polls_voters):
        return Analyser(ensemble, engine)
    from ddop_bridge.neural import require_extra

    require_extra()
    return imported("ensemble.neural_voting:NeuralAnalyser")(ensemble, engine)


def fits(sentence: Sentence) -> bool:
    """Whether it has words, and not too many to parse."""
    return 0 < len(sentence.words) <= MAX_SENTENCE_WORDS


def _batches(sentences: Iterable[Sentence], most: int) -> Iterator[list[Sentence]]:
    """Runs whose squared lengths add up to at most `most`. One that does not fit is alone."""
    batch: list[Sentence] = []
    size = 0
    for sentence in sentences:
        own = len(sentence.words) ** 2 if fits(sentence) else most + 1
        if batch and size + own > most:
            yield batch
            batch, size = [], 0
        batch, size = [*batch, sentence], size + own
    if batch:
        yield batch
