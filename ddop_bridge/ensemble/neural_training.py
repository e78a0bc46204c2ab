"""Training a model with an encoder: the neural voter, the grammars, and the shares of the two."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from ddop_bridge.engines.builtin.engine import BuiltinEngine
from ddop_bridge.engines.interface import Found
from ddop_bridge.engines.settings import EngineSettings
from ddop_bridge.ensemble.analysing import Analyser
from ddop_bridge.ensemble.best import best_and_trial, check_for_best
from ddop_bridge.ensemble.held_out import gold_brackets, held_out_trees
from ddop_bridge.ensemble.mixing import UNTUNED, fit_mixing
from ddop_bridge.ensemble.settings import TrainingSettings
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.ensemble.training import train_preset
from ddop_bridge.ensemble.tuning import lambda_and_calibration
from ddop_bridge.ensemble.voting import aligned
from ddop_bridge.grammar.brackets import BracketPosteriors
from ddop_bridge.models.training import corpus_of
from ddop_bridge.neural.encoder import Encoder
from ddop_bridge.neural.encoder_files import find_encoder
from ddop_bridge.neural.training import Lesson, train_scorer
from ddop_bridge.neural.workshop import workshop
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.progress import progress
from ddop_bridge.support.threads import ordered_map
from ddop_bridge.treebank.arrays import select_trees
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import FlatTree, Treebank


def train_with_encoder(
    clean: Treebank, profile: Profile, settings: TrainingSettings, jobs: int | None,
    nodes: Sequence[Ints] = (),
) -> Ensemble:  # fmt: skip
    """The neural voter comes first, since it takes longest and has checkpoints."""
    if settings.preset == "best":
        check_for_best(settings)
    files, identity = find_encoder(settings.encoder)
    encoder, seed = Encoder(files, settings.encoder), settings.grammar.seed
    is_held_out = held_out_trees(clean, seed)
    lesson = Lesson(corpus_of(clean, profile, settings.grammar), is_held_out, seed, nodes)
    with workshop(lesson.key(identity, encoder)) as folder:
        scorer, votes = train_scorer(lesson, encoder, identity, folder, jobs)
        del encoder, lesson
        of_grammars = replace(settings, encoder="")
        if settings.preset == "best":
            model, trial = best_and_trial(clean, profile, of_grammars, jobs)
        else:
            model, trial = train_preset(clean, profile, of_grammars, jobs), None
            if is_held_out.any():
                trial = train_preset(select_trees(clean, ~is_held_out), profile, of_grammars, jobs)
        settings = replace(model.settings, encoder=identity.name)
        model = replace(model, settings=settings, scorer=scorer, mixing=UNTUNED, calibration=None)
        golds = list(select_trees(clean, is_held_out))
        return _tuned(model, golds, votes, _polled(trial, golds, model, jobs)) if trial else model


def _tuned(
    model: Ensemble, golds: list[FlatTree], neural: list[BracketPosteriors],
    grammars: list[BracketPosteriors | None],
) -> Ensemble:  # fmt: skip
    labels = model.first.grammar.labels
    both = [
        (g, aligned([n, own])) for g, n, own in zip(golds, neural, grammars, strict=True) if own
    ]
    if not both:
        return model
    mixing = fit_mixing(
        [table for _, table in both],
        [gold_brackets(gold, table, labels.categories) for gold, table in both],
        [np.array([labels.category_index[tag] for tag in gold.tags()]) for gold, _ in both],
    )
    posteriors = list(map(mixing.mixed, neural, grammars))
    cost, calibration = lambda_and_calibration(golds, posteriors, model)
    mixing = mixing._replace(mistake_cost=np.array([cost]))
    return replace(model, mixing=mixing, calibration=calibration)


def _polled(
    trial: Ensemble, golds: list[FlatTree], model: Ensemble, jobs: int | None
) -> list[BracketPosteriors | None]:
    """The trial's votes, over the categories of the model, which has seen more trees."""
    analyser = Analyser(trial, BuiltinEngine(trial.first, EngineSettings()))
    number_of = model.first.grammar.labels.category_index
    renumbered = np.array([number_of[name] for name in trial.first.grammar.labels.categories])

    def vote_on(gold: FlatTree) -> BracketPosteriors | None:
        (found,) = analyser.search([Sentence(gold.leaves())], False)
        if not isinstance(found, Found):
            return None
        vote = found.analysis.bracket_posteriors()
        tags = np.zeros((len(vote.tag_posterior), len(number_of)))
        tags[:, renumbered] = vote.tag_posterior
        return vote._replace(category=renumbered[vote.category], tag_posterior=tags)

    with (
        progress("Tuning the neural voter's share", len(golds)) as advance,
        closing(ordered_map(vote_on, golds, jobs)) as results,
    ):
        votes = []
        for vote in results:
            votes.append(vote)
            advance(1)
    return votes
