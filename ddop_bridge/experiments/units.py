"""Units of work: one training with all its parses.

A unit holds all that it needs and touches no file, so any process can perform it.
"""

import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field

from ddop_bridge.api.sentence_parser import SentenceParser, chooser_for
from ddop_bridge.engines.settings import EngineSettings
from ddop_bridge.ensemble.settings import TrainingSettings
from ddop_bridge.ensemble.training import train_preset
from ddop_bridge.experiments.census import take_census
from ddop_bridge.experiments.store import Fact, Parsed, Record
from ddop_bridge.objectives.settings import ObjectiveSettings
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.storage.model import Model, as_model
from ddop_bridge.support.progress import progress
from ddop_bridge.support.threads import ordered_map
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import Treebank

# For each sentence, the systems that still lack its tree, by key. An objective may need its own k.
Wanted = dict[Sentence, dict[str, tuple[ObjectiveSettings, EngineSettings]]]


@dataclass
class Unit:
    key: str
    description: str
    trees: Treebank
    profile: Profile
    settings: TrainingSettings
    is_census: bool = False
    passes: dict[EngineSettings, Wanted] = field(default_factory=dict)

    @property
    def analyses(self) -> int:
        return sum(map(len, self.passes.values()))

    def perform(self, jobs: int | None) -> Generator[Record, None, None]:
        """Each result comes as soon as it is ready. The model lives only as long as this call."""
        started = time.perf_counter()
        if self.is_census:
            census = take_census(self.trees, self.profile, self.settings.grammar, jobs)
            yield Fact(self.key, {**census, "seconds": time.perf_counter() - started})
            return
        model = as_model(train_preset(self.trees, self.profile, self.settings, jobs))
        yield Fact(self.key, {**model.info(), "seconds": time.perf_counter() - started})
        for engine, wanted in self.passes.items():
            yield from _parse(model, engine, wanted, jobs)


def _parse(
    model: Model, engine: EngineSettings, wanted: Wanted, jobs: int | None
) -> Iterator[Parsed]:
    choices = {system: choice for some in wanted.values() for system, choice in some.items()}
    choosers = {system: chooser_for(model, *choice) for system, choice in choices.items()}

    def parse_one(sentence: Sentence) -> list[Parsed]:
        started = time.perf_counter()
        (found,) = parser.search([sentence])
        shared, parses = time.perf_counter() - started, []
        for system in wanted[sentence]:
            started = time.perf_counter()
            parse = parser.choose(sentence, found, choosers[system])
            seconds = shared + time.perf_counter() - started
            parses.append(Parsed(system, sentence.id, str(parse), parse.fallback, seconds))
        return parses

    # Its own objective is never asked.
    parser = SentenceParser(model, engine, ObjectiveSettings(), rates=False)
    with (
        closing(parser),
        closing(ordered_map(parse_one, wanted, jobs)) as results,
        progress("Parsing", len(wanted)) as advance,
    ):
        for parses in results:
            yield from parses
            advance(1)
