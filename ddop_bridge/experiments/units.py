"""Units of work: one training with all its parses.

A unit holds all that it needs and touches no file, so any process can perform it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from ddop_bridge.api.presets import train_preset
from ddop_bridge.api.sentence_parser import SentenceParser
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.experiments.census import take_census
from ddop_bridge.experiments.store import Fact, Parsed, Record
from ddop_bridge.models.settings import TrainingSettings
from ddop_bridge.objectives import DEFAULT_OBJECTIVE
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.objectives.choosing import make_chooser
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.storage.model import Model
from ddop_bridge.support.progress import progress
from ddop_bridge.support.threads import ordered_map
from ddop_bridge.treebank.trees import Treebank
from ddop_bridge.treebank.writing import format_tree


class Sentence(NamedTuple):
    key: str
    words: tuple[str, ...]
    tags: tuple[str, ...] | None


class Choice(NamedTuple):
    """A way from an engine's analysis to a tree."""

    objective: str
    settings: ObjectiveSettings
    engine_settings: EngineSettings  # as the recipe has them; an objective may need its own k


# For each sentence, the choices that still lack its tree, by the key of their system.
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
        model = train_preset(self.trees, self.profile, self.settings, jobs)
        yield Fact(self.key, {**model.info(), "seconds": time.perf_counter() - started})
        for (engine, settings), wanted in self.passes.items():
            yield from _parse(model, engine, settings, wanted, jobs)


def _parse(
    model: Model, engine: str, settings: EngineSettings, wanted: Wanted, jobs: int | None
) -> Iterator[Parsed]:
    choices = {system: choice for some in wanted.values() for system, choice in some.items()}
    choosers = {
        system: make_chooser(choice.objective, choice.settings, model, choice.engine_settings)
        for system, choice in choices.items()
    }

    def parse_one(sentence: Sentence) -> list[Parsed]:
        key, words, tags = sentence
        started = time.perf_counter()
        if (found := parser.search(words, tags)) is None:
            flat, seconds = parser.choose(None, words, tags), time.perf_counter() - started
            return [Parsed(one, key, str(flat), flat.fallback, seconds) for one in wanted[sentence]]
        analysis, lattice = found
        shared, parses = time.perf_counter() - started, []
        for system in wanted[sentence]:
            started = time.perf_counter()
            tree = format_tree(choosers[system](analysis, lattice).tree(words))
            seconds = shared + time.perf_counter() - started
            parses.append(Parsed(system, key, tree, analysis.fallback, seconds))
        return parses

    # Its own objective is never asked: it only analyses.
    parser = SentenceParser(model, engine, settings, DEFAULT_OBJECTIVE, ObjectiveSettings())
    with (
        closing(parser),
        closing(ordered_map(parse_one, wanted, jobs)) as results,
        progress("Parsing", len(wanted)) as advance,
    ):
        for parses in results:
            yield from parses
            advance(1)
