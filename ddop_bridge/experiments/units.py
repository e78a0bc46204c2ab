"""Units of work: one training with all its parses.

A unit holds all that it needs and touches no file, so any process can perform it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from ddop_bridge.api.sentence_parser import SentenceParser
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.experiments.census import take_census
from ddop_bridge.experiments.store import Fact, Parsed, Record
from ddop_bridge.grammar.model import Model
from ddop_bridge.grammar.settings import TrainingSettings
from ddop_bridge.grammar.training import train_model
from ddop_bridge.objectives import OBJECTIVES
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.support.progress import progress
from ddop_bridge.support.tables import look_up
from ddop_bridge.support.threads import ordered_map
from ddop_bridge.treebank.trees import Treebank
from ddop_bridge.treebank.writing import format_tree


class Sentence(NamedTuple):
    key: str
    words: tuple[str, ...]
    tags: tuple[str, ...] | None


class Choice(NamedTuple):
    """A way from an engine's analysis to a tree."""

    system: str  # the key of its results
    objective: str
    settings: ObjectiveSettings


# For each sentence, the choices that still lack its tree.
Wanted = dict[Sentence, dict[str, Choice]]


@dataclass
class Unit:
    key: str
    description: str
    trees: Treebank
    profile: Profile
    settings: TrainingSettings
    is_census: bool = False
    passes: dict[tuple[str, EngineSettings], Wanted] = field(default_factory=dict)

    @property
    def analyses(self) -> int:
        return sum(map(len, self.passes.values()))

    def perform(self, jobs: int | None) -> Generator[Record, None, None]:
        """Each result comes as soon as it is ready. The model lives only as long as this call."""
        started = time.perf_counter()
        if self.is_census:
            census = take_census(self.trees, self.profile, self.settings, jobs)
            yield Fact(self.key, {**census, "seconds": time.perf_counter() - started})
            return
        model = train_model(self.trees, self.profile, self.settings, jobs)
        yield Fact(self.key, {**model.info(), "seconds": time.perf_counter() - started})
        for (engine, settings), wanted in self.passes.items():
            yield from _parse(model, engine, settings, wanted, jobs)


def _parse(
    model: Model, engine: str, settings: EngineSettings, wanted: Wanted, jobs: int | None
) -> Iterator[Parsed]:
    def parse_one(sentence: Sentence) -> list[Parsed]:
        key, words, tags = sentence
        started = time.perf_counter()
        analysis = parser.analyse(words, tags)
        shared = time.perf_counter() - started
        parses = []
        for system, objective, objective_settings in wanted[sentence].values():
            started = time.perf_counter()
            if analysis is None:
                flat = parser.choose(None, words, tags)
                tree, fallback = str(flat), flat.fallback
            else:
                choose = look_up(OBJECTIVES, objective, "objective")
                tree = format_tree(choose(analysis, objective_settings, model).tree(words))
                fallback = analysis.fallback
            seconds = shared + time.perf_counter() - started
            parses.append(Parsed(system, key, tree, fallback, seconds))
        return parses

    first = next(choice for choices in wanted.values() for choice in choices.values())
    with (
        closing(SentenceParser(model, engine, settings, first.objective, first.settings)) as parser,
        closing(ordered_map(parse_one, wanted, jobs)) as results,
        progress("Parsing", len(wanted)) as advance,
    ):
        for parses in results:
            yield from parses
            advance(1)
