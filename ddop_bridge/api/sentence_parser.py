"""A model, an engine and an objective put together. It does without NLTK, which is slow to load."""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence, Sized
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from ddop_bridge.api.engine_choice import start_engine
from ddop_bridge.api.packing import LateScore, Packed, packed, unpacked
from ddop_bridge.api.result import Parse, flat_tree_of, shown_tree_of
from ddop_bridge.engines.interface import Found, FunctionScores
from ddop_bridge.engines.settings import EngineSettings
from ddop_bridge.ensemble import ENCODER_BATCH
from ddop_bridge.ensemble.analysing import analyser_for
from ddop_bridge.ensemble.annotation import annotated
from ddop_bridge.ensemble.pieces import Pieces
from ddop_bridge.grammar.tree_score import TreeScore
from ddop_bridge.objectives.bracketing import Bracketing, side_by_side
from ddop_bridge.objectives.choosing import Chooser, make_chooser
from ddop_bridge.objectives.settings import ObjectiveSettings
from ddop_bridge.storage.model import Model
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.threads import thread_count
from ddop_bridge.support.workers import batched_map
from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import FlatTree

if TYPE_CHECKING:
    from ddop_bridge.grammar.constraints import ConstraintChecker

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

_BATCH, _STAGED_BATCH = 8, 32  # sentences; see `BuiltinEngine.analyse_all` for the second


class SentenceParser:
    """Parses sentences, on several cores if need be. Close it: an engine may hold processes.

    Without `rates` it saves the time for confidences, and its parses have none. With `best`, each
    parse lists so many of its sentence's likeliest trees.
    """

    def __init__(
        self, model: Model, engine: EngineSettings, objective: ObjectiveSettings,
        rates: bool = True, best: int | None = None,
    ) -> None:  # fmt: skip
        self.model, self.objective_settings, self._rates, self.best = model, objective, rates, best
        engine = engine.fitted_to(model.settings.crossing, model.first.grammar.labels.categories)
        self._choose = chooser_for(model, objective, engine)
        self.engine = start_engine(model, engine, objective.objective)
        # What `auto` came to here holds for every copy, whatever is installed where that runs.
        self.engine_settings = replace(engine, engine=self.engine.name)
        self.search = analyser_for(model, self.engine, objective.polls_voters).search

    def __reduce__(self) -> tuple[Any, ...]:
        settings = self.engine_settings, self.objective_settings, self._rates, self.best
        return SentenceParser, (self.model, *settings)

    def close(self) -> None:
        """Stop the engine's processes, and remove its files."""
        self.engine.close()

    def checked(self, sentence: Sentence) -> Sentence:
        """A sentence with brackets as typed, made ready to parse. Raises if no tree has them."""
        return self._checker.checked(sentence) if sentence.constraints else sentence

    def parse(self, batch: Sequence[Sentence], best: int | None = None) -> Iterator[Parse]:
        """The result for each sentence, in order."""
        return map(partial(self.choose, best=best), batch, self.search(batch))

    def parse_many(
        self, sentences: Iterable[Sentence], jobs: int | None
    ) -> Generator[Parse, None, None]:
        """The same on several cores."""
        first = self.model.first

        def work(batch: list[Sentence]) -> list[Packed]:
            return [packed(parse) for parse in self.parse(batch)]

        with closing(self.share_out(work, sentences, jobs)) as results:
            yield from (unpacked(one, first) for one in results)

    def trees(
        self, sentences: Iterable[Sentence], jobs: int | None
    ) -> Generator[FlatTree, None, None]:
        """Only the tree that `Parse.tree` would show, which saves the time for all the rest."""

        def work(batch: list[Sentence]) -> list[FlatTree]:
            pairs = zip(batch, self.search(batch), strict=True)
            return [shown_tree_of(self._chosen(*pair, None)) for pair in pairs]

        return self.share_out(work, sentences, jobs)

    def share_out(
        self, work: Callable[[list[Sentence]], list[Result]], sentences: Iterable[Sentence],
        jobs: int | None, reads_ahead: bool = False,
    ) -> Generator[Result, None, None]:  # fmt: skip
        """Give batches of sentences to `work`, which uses this parser, on several cores.

        With `reads_ahead`, even one job may have `sentences` read early, on another thread.
        """
        # An external engine has processes of its own, for which threads are enough.
        forks = self.engine.name == "builtin" and thread_count(jobs) > 1
        may_wait = reads_ahead or isinstance(sentences, Sized)
        gains = may_wait and getattr(self.engine, "limits_work", False)
        most = _BATCH if forks or self.model.votes else _STAGED_BATCH if gains else 1
        if gains and isinstance(sentences, Sized):  # whose last batches can be made smaller
            most = _STAGED_BATCH
        most = ENCODER_BATCH if self.model.scorer else most
        return batched_map(work, sentences, jobs, most, forks)

    def choose(
        self, sentence: Sentence, found: Found | Pieces | None, by: Chooser | None = None,
        best: int | None = None,
    ) -> Parse:  # fmt: skip
        """Pick the tree from what `search` found. If that is nothing, the tree is flat.

        `by` and `best` stand in for the parser's own objective and number of trees.
        """
        parse = self._chosen(sentence, found, by)
        count = best or self.best
        listed = self._listed(parse, sentence, found, count) if count and sentence.words else []
        if self._rates and sentence.words:
            from ddop_bridge.api.rating import with_confidence

            parse, *listed = with_confidence([parse, *listed], sentence, found, self.model)
        return replace(parse, _parses=tuple(listed)) if listed else parse

    def _listed(
        self, parse: Parse, sentence: Sentence, found: Found | Pieces | None, count: int
    ) -> list[Parse]:
        from ddop_bridge.api.listing import likeliest_trees

        chosen = flat_tree_of(parse)
        advice = found.analysis.function_scores if isinstance(found, Found) else None
        if advice and parse.fallback == "encoder":  # so there are no derivations to list
            found = None
        listed = []
        for tree, score in likeliest_trees(self.model, self.engine, sentence, found, chosen, count):
            full = self._annotated(tree, sentence, advice)
            listed.append(replace(parse, _flat=tree, _score=partial(TreeScore, *score), _full=full))
        return listed

    def _chosen(
        self, sentence: Sentence, found: Found | Pieces | None, by: Chooser | None
    ) -> Parse:
        first = self.model.first
        if not sentence.words:
            return Parse(FlatTree([], [], []))
        if found is None:
            return self._underived(sentence, self._bracketing(sentence, None, by), "flat")
        if isinstance(found, Pieces):
            parts = side_by_side(self._bracketing(piece, one, by) for piece, one in found.parts)
            return self._underived(sentence, self._held(parts, sentence, None), "pieces")
        tree, analysis = self._bracketing(sentence, found, by).tree(sentence.words), found.analysis
        scorer = analysis.scorer
        score = partial(scorer, tree) if scorer else LateScore(first, tree, found.lattice)
        sums = analysis.log_probability(), analysis.summed_derivations()
        full = self._annotated(tree, sentence, analysis.function_scores)
        return Parse(tree, score, analysis.fallback, *sums, first.profile, full)

    def _bracketing(
        self, sentence: Sentence, found: Found | None, by: Chooser | None
    ) -> Bracketing:
        if found:
            return self._held((by or self._choose)(*found), sentence, found)
        flat = Bracketing(self.model.first.lexicon.commonest_tags(sentence), [])
        return self._held(flat, sentence, None)

    def _held(self, chosen: Bracketing, sentence: Sentence, found: Found | None) -> Bracketing:
        if not sentence.constraints:
            return chosen
        from ddop_bridge.objectives.holding import held

        analysis = found.analysis if found else None
        return held(chosen, sentence.constraints, analysis, self._checker.commonest_phrase)

    def _underived(self, sentence: Sentence, chosen: Bracketing, fallback: str) -> Parse:
        tree, profile = chosen.tree(sentence.words), self.model.first.profile
        return Parse(tree, None, fallback, _profile=profile, _full=self._annotated(tree, sentence))

    def _annotated(
        self, tree: FlatTree, sentence: Sentence, advice: FunctionScores | None = None
    ) -> FullTree | None:
        full = annotated(self.model, tree, advice) if self.model.settings.annotates else None
        if full and sentence.functions:
            from ddop_bridge.objectives.holding import give_functions

            give_functions(full, sentence.functions)
        return full

    @cached_property
    def _checker(self) -> "ConstraintChecker":
        from ddop_bridge.grammar.constraints import ConstraintChecker

        model = self.model
        functions = model.labeller.functions if model.labeller else ()
        return ConstraintChecker(model.first.grammar, functions, model.settings.crossing)


def chooser_for(model: Model, settings: ObjectiveSettings, engine: EngineSettings) -> Chooser:
    """The objective made ready for this model, with the lambda that it tuned if none is given."""
    if (model.votes or model.scorer) and not settings.polls_voters:
        if model.first.settings.is_split_pcfg:
            raise DdopError("a split PCFG gives posteriors of labels only, so its objective is mcp")
        logger.warning("only mcp over labels combines an ensemble; using its first grammar alone")
    tuned = (model.mixing if settings.polls_voters else None) or model.voting
    if tuned and settings.mistake_cost is None:
        settings = replace(settings, mistake_cost=tuned.mistake_cost.item())
    return make_chooser(model.first, settings, engine, model.settings.crossing)
