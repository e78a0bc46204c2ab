"""From experiments to the units of work that the store still lacks."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache

from ddop_bridge.experiments.corpus import Corpus, Sample
from ddop_bridge.experiments.keys import Engines, key_of, source_digest
from ddop_bridge.experiments.recipe import CENSUSES, Experiment, System, label_of
from ddop_bridge.experiments.setups import Setup, make_setup
from ddop_bridge.experiments.store import Store
from ddop_bridge.experiments.units import Choice, Sentence, Unit
from ddop_bridge.objectives.choosing import engine_for


@dataclass(frozen=True)
class Trial:
    """One system on one split of the corpus."""

    setup: Setup
    train: Sample
    test: Sample | None  # None in a census
    training_key: str
    system_key: str


class Planner:
    def __init__(self, corpus: Corpus) -> None:
        self.corpus, self.engines = corpus, Engines()
        self._up_to = cache(Sample.up_to)
        self._sentences = cache(_sentences)

    def trials(self, experiment: Experiment, system: System) -> list[Trial]:
        """One for each fold, or else just one."""
        is_census, setup = experiment.show in CENSUSES, system.setup
        parsing = None
        if not is_census:
            setup = replace(setup, engine=self.engines.resolve(setup.engine))
            parsing = [setup.flat(), self.engines.identity(setup.engine)]
        profile = {**self.corpus.profile.to_dict(), "name": None}
        common = [is_census, source_digest(), profile, asdict(setup.training)]
        if not is_census and setup.training.split_cycles:
            common.append(self.engines.identity(setup.training.splitter))
        trials = []
        for split in self.corpus.splits(experiment.on)[: 1 if is_census else None]:
            train = self.corpus.training_trees(split.train, setup)
            test = None if is_census else self._up_to(split.test, experiment.lengths[-1])
            key = key_of(common, train.digest)
            trials.append(Trial(setup, train, test, key, key_of(key, parsing)))
        return trials

    def sentences(self, trial: Trial) -> list[Sentence]:
        return self._sentences(trial.test, trial.setup.tagged) if trial.test else []

    def missing_units(self, experiments: Iterable[Experiment], store: Store) -> list[Unit]:
        """Systems that differ only after training share a unit, and after the engine a pass."""
        units: dict[str, Unit] = {}
        for experiment in experiments:
            for system in experiment.systems:
                for trial in self.trials(experiment, system):
                    self._add(trial, units, store)
        return list(units.values())

    def _add(self, trial: Trial, units: dict[str, Unit], store: Store) -> None:
        setup, key = trial.setup, trial.training_key
        stored = store.parses(trial.system_key)
        missing = [sentence for sentence in self.sentences(trial) if sentence.key not in stored]
        if key not in units and (missing or store.fact(key) is None):
            units[key] = Unit(
                key,
                _description(trial),
                trial.train.treebank,
                self.corpus.profile,
                setup.training,
                is_census=trial.test is None,
            )
        if missing:
            engine = engine_for(setup.objective, setup.engine, setup.engine_settings)
            wanted = units[key].passes.setdefault(engine, {})
            choice = Choice(setup.objective, setup.objective_settings, setup.engine_settings)
            for sentence in missing:
                wanted.setdefault(sentence, {})[trial.system_key] = choice


def _sentences(test: Sample, tagged: bool) -> list[Sentence]:
    sentences = []
    for tree in test.treebank:
        leaves = [leaf for leaf in zip(tree.words, tree.labels, strict=True) if leaf[0] is not None]
        words, tags = zip(*leaves, strict=True)
        given = tags if tagged else None
        sentences.append(Sentence(key_of(words, given), words, given))
    return sentences


def _description(trial: Trial) -> str:
    default = make_setup({})
    usual, own = default.flat(), replace(default, training=trial.setup.training).flat()
    changed = {key: value for key, value in own.items() if value != usual[key] and key != "model"}
    kind = own["model"] if trial.test else "a census of fragments"
    return f"{label_of(kind, changed)} on {trial.train.name} ({len(trial.train.treebank):,} trees)"
