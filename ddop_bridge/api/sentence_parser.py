"""A model, an engine and an objective put together. It does without NLTK, which is slow to load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ddop_bridge.engines import ENGINES, MAX_SENTENCE_WORDS
from ddop_bridge.engines.interface import Analysis, Engine, EngineSettings
from ddop_bridge.ensemble.voting import EnsembleAnalysis
from ddop_bridge.grammar.lexicon import Lattice, Lexicon
from ddop_bridge.grammar.retagging import Retagger
from ddop_bridge.grammar.tree_probability import TreeScorer
from ddop_bridge.objectives.bracketing import Bracketing, ObjectiveSettings
from ddop_bridge.objectives.choosing import engine_for, make_chooser
from ddop_bridge.prepare.normalising import normalise
from ddop_bridge.storage.model import Model
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.tables import look_up
from ddop_bridge.treebank.nltk_trees import to_nltk
from ddop_bridge.treebank.trees import FlatTree
from ddop_bridge.treebank.writing import format_tree

Tags = Sequence[str | None] | None


@dataclass(frozen=True)
class Parse:
    """The result for one sentence. `str` gives the line that `ddop parse` prints."""

    _flat: FlatTree = field(repr=False)
    _parser: "SentenceParser" = field(repr=False, compare=False)
    fallback: str | None = None
    sentence_log_probability: float = -math.inf  # the sum over the derivations that were found

    def __str__(self) -> str:
        return format_tree(self._flat)

    @property
    def tree(self) -> Any:
        """An `nltk.Tree`, with the words as they were given."""
        return to_nltk(self._flat)

    @cached_property
    def log_probability(self) -> float:
        """The natural logarithm of `probability`, which underflows on long sentences."""
        if not self._flat.labels or self.fallback == "flat":
            return -math.inf
        tree = self._flat
        if self._parser.model.settings.tags_only:
            tags = [word and tag for tag, word in zip(tree.labels, tree.words, strict=True)]
            tree = tree._replace(words=tags)
        return self._parser.scorer.log_probability(tree)

    @property
    def probability(self) -> float:
        """Of the tree, over all its derivations. 0 if the model cannot derive it."""
        return math.exp(self.log_probability)


def flat_tree_of(parse: Parse) -> FlatTree:
    """A function, because an attribute of `Parse` would be public for ever."""
    return parse._flat


class SentenceParser:
    """Several threads may parse at once. Close it, since an engine may hold processes."""

    def __init__(
        self,
        model: Model,
        engine: str,
        engine_settings: EngineSettings,
        objective: str,
        objective_settings: ObjectiveSettings,
    ) -> None:
        self.model = model
        self.lexicon = Lexicon(model)
        self._choose = make_chooser(objective, objective_settings, model, engine_settings)
        engine, engine_settings = engine_for(objective, engine, engine_settings)
        self._retagger = Retagger(model, self.lexicon) if "tagger" in model.extras else None
        self.engine = _start_engine(model, engine, engine_settings)

    @property
    def engine_name(self) -> str:
        """What `auto` came to."""
        return self.engine.name

    def close(self) -> None:
        self.engine.close()

    def parse(self, words: Sequence[str], tags: Tags = None) -> Parse:
        analysis, lattice = self.search(words, tags) or (None, None)
        return self.choose(analysis, words, tags, lattice)

    def lattice(self, words: Sequence[str], tags: Tags = None) -> Lattice:
        if self._retagger:
            return self._retagger.tagged(words, tags)
        return self.lexicon.lattice(words, tags)

    def search(self, words: Sequence[str], tags: Tags = None) -> tuple[Analysis, Lattice] | None:
        """None for a sentence that is empty, is too long or has no parse."""
        if not 0 < len(words) <= MAX_SENTENCE_WORDS:
            return None
        lattice = self.lattice(words, tags)
        analysis = self.engine.analyse(lattice)
        if isinstance(analysis, EnsembleAnalysis):  # an engine sees only the numbers of words
            analysis.forms = [normalise(word, self.model.profile) for word in words]
        return (analysis, lattice) if analysis else None

    def analyse(self, words: Sequence[str], tags: Tags = None) -> Analysis | None:
        found = self.search(words, tags)
        return found[0] if found else None

    def choose(
        self,
        analysis: Analysis | None,
        words: Sequence[str],
        tags: Tags = None,
        lattice: Lattice | None = None,
    ) -> Parse:
        if not words:
            return Parse(FlatTree([], [], []), self)
        if analysis is None:
            flat = Bracketing(self.lexicon.commonest_tags(words, tags), [])
            return Parse(flat.tree(words), self, "flat")
        bracketing = self._choose(analysis, lattice or self.lattice(words, tags))
        return Parse(bracketing.tree(words), self, analysis.fallback, analysis.log_probability())

    @cached_property
    def scorer(self) -> TreeScorer:
        return TreeScorer(self.model, self.lexicon)


def _start_engine(model: Model, name: str, settings: EngineSettings) -> Engine:
    if model.votes or "tagger" in model.extras:
        if name not in ("auto", "builtin"):
            raise DdopError(
                f"the engine {name} takes one plain grammar, and this model has a tagger, hidden "
                "substates or several grammars; use the engine builtin, or `ddop export --member`"
            )
        name = "builtin"
    if model.votes:
        from ddop_bridge.ensemble.grammar_voters import EnsembleEngine

        return EnsembleEngine(model, settings)
    return look_up(ENGINES, name, "engine")(model, settings)
