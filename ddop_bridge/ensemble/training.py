"""From a clean treebank to an ensemble."""

from collections.abc import Sequence
from typing import Any

from ddop_bridge.ensemble import PRESETS
from ddop_bridge.ensemble.settings import TrainingSettings
from ddop_bridge.ensemble.tagging import tagger_for
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.ensemble.voter import TrainedVoter, VoterSettings
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.models.training import Corpus, corpus_of, train_grammar
from ddop_bridge.neural import require_extra
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.cluster import spread
from ddop_bridge.support.progress import progress
from ddop_bridge.support.tables import look_up
from ddop_bridge.treebank.trees import Treebank


def train_preset(
    clean: Treebank, profile: Profile, settings: TrainingSettings, jobs: int | None = None,
    nodes: Sequence[Ints] = (),
) -> Ensemble:  # fmt: skip
    """Train as the settings' preset says. `nodes` teach functions to a neural voter."""
    if settings.encoder:
        require_extra()
        from ddop_bridge.ensemble.neural_training import train_with_encoder

        return train_with_encoder(clean, profile, settings, jobs, nodes)
    return look_up(PRESETS, settings.preset, "preset")(clean, profile, settings, jobs)


def train_ensemble(
    clean: Treebank, profile: Profile, settings: TrainingSettings, jobs: int | None = None,
    hurries: bool = False,
) -> Ensemble:  # fmt: skip
    """Train just what the settings spell out, and tune nothing."""
    corpus = corpus_of(clean, profile, settings.grammar)._replace(hurries=hurries)
    wanted = settings.of_members()
    first, members = train_grammar(corpus, settings.grammar, jobs), []
    with progress("Training the tagger", shown=settings.tagger):
        tagger = tagger_for(corpus, settings.grammar.seed) if settings.tagger else None
    if any(getattr(one, "split_cycles", 0) and one.splitter == "berkeley" for one in wanted):
        # Each Java may take most of the memory, and only this thread cleans up after a signal.
        jobs = 1
    with progress("Training the ensemble", len(wanted), shown=bool(wanted)) as advance:
        for member in spread(_train_member, lambda: corpus, wanted, jobs) if wanted else ():
            members.append(member)
            advance(1)
    return Ensemble(settings, first, tuple(members), tagger)


def _train_member(corpus: Corpus, settings: Any) -> TrainedGrammar | TrainedVoter:
    if isinstance(settings, VoterSettings):
        return TrainedVoter(settings, settings.train(corpus))
    return train_grammar(corpus, settings, jobs=1)
