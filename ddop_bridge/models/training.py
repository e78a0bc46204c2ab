"""From a clean treebank to a model."""

import hashlib
import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ddop_bridge.ensemble.settings import member_settings
from ddop_bridge.fragments.productions import index_productions
from ddop_bridge.grammar.labels import LabelTable
from ddop_bridge.grammar.pcfg import estimate_pcfg
from ddop_bridge.models import MODELS
from ddop_bridge.models.settings import TrainingSettings
from ddop_bridge.models.training_data import TrainingData
from ddop_bridge.prepare.binarize import binarize
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.vocabulary import Vocabulary
from ddop_bridge.storage.model import Grammar, Model, TrainingText
from ddop_bridge.support.arrays import Ints, offsets_of
from ddop_bridge.support.cluster import spread
from ddop_bridge.support.progress import progress
from ddop_bridge.support.tables import look_up
from ddop_bridge.support.version import __version__
from ddop_bridge.treebank.trees import NO_WORD, Treebank


def train_model(
    clean: Treebank, profile: Profile, settings: TrainingSettings, jobs: int | None = None
) -> Model:
    """The model that the settings spell out. `api.presets` turns a preset into such settings."""
    members = member_settings(settings)
    with progress("Preparing trees"):
        clean = _canonical(clean)
        vocabulary, with_tokens = _tokenized(clean, profile, settings)
    is_tag = clean.word != NO_WORD
    text = TrainingText(
        word=clean.word[is_tag],
        first_word=offsets_of(is_tag)[clean.roots],
        spellings=np.frombuffer(bytearray(json.dumps(clean.words).encode()), np.uint8),
    )
    origin = {"trained_by": f"ddop-bridge {__version__}", "data_sha256": _digest(clean)}
    corpus = _Corpus(with_tokens, profile, vocabulary, text, origin)
    model = _train_grammar(corpus, settings, jobs)

    if settings.tagger:
        from ddop_bridge.grammar.retagging import tagger_for

        with progress("Training the tagger"):
            model.extras["tagger"] = tagger_for(model, clean)
    trained = []
    if any(member.splitter == "berkeley" and member.split_cycles for member in members):
        # Each Java may take most of the memory, and only this thread cleans up after a signal.
        jobs = 1
    with progress("Training the ensemble", len(members), shown=bool(members)) as advance:
        for member in spread(_train_grammar, lambda: corpus, members, jobs) if members else ():
            trained.append(member)
            advance(1)
    return replace(model, members=tuple(trained))


class _Corpus(NamedTuple):
    """What all the grammars of a model are trained on."""

    with_tokens: Treebank
    profile: Profile
    vocabulary: Vocabulary
    text: TrainingText
    origin: dict[str, str]


def _train_grammar(corpus: _Corpus, settings: TrainingSettings, jobs: int | None = 1) -> Model:
    with_tokens, profile, vocabulary, text, origin = corpus
    settings = settings.completed()
    prepared = _canonical(binarize(with_tokens, settings.binarization))
    if settings.split_cycles:
        from ddop_bridge.models.latent import splitting

        if not settings.is_split_pcfg:
            prepared = _canonical(splitting.with_split_labels(prepared, settings))
    productions, trees = index_productions(prepared)
    is_signature = np.array([vocabulary.is_signature(word) for word in prepared.words])
    pcfg, smoothing = estimate_pcfg(
        productions, len(prepared.labels), is_signature, settings.smoothing
    )
    build = look_up(MODELS, settings.model, "model")
    extracted = build(TrainingData(productions, trees, pcfg, smoothing, settings, jobs))
    extras = dict(extracted.extras)
    if settings.is_split_pcfg:
        # What a plain PCFG keeps for its further objectives does not apply to a split one.
        extras = {"substates": (split := splitting.learn_substates(trees, pcfg, settings))}
        extracted.statistics["fragments"] = int(np.count_nonzero(split.weight))
        extracted.statistics["substates"] = int(split.substates.sum())
    return Model(
        settings=settings,
        profile=profile,
        vocabulary=vocabulary,
        tokens=prepared.words,
        grammar=Grammar(
            LabelTable(prepared.labels), pcfg, extracted.rules, _longest_unary_chain(prepared)
        ),
        smoothing=smoothing,
        evidence=extracted.evidence,
        text=text,
        origin=origin,
        statistics={"trees": len(prepared), "words": len(text.word), **extracted.statistics},
        extras=extras,
    )


def _tokenized(
    clean: Treebank, profile: Profile, settings: TrainingSettings
) -> tuple[Vocabulary, Treebank]:
    """The vocabulary, and the trees with its tokens as their words."""
    if settings.tags_only:
        tags = np.where(clean.word == NO_WORD, NO_WORD, clean.label)
        clean = _canonical(replace(clean, words=clean.labels, word=tags))
        vocabulary = Vocabulary.learn(clean, replace(profile, unknown_words="single"), rare_below=1)
    else:
        vocabulary = Vocabulary.learn(clean, profile, settings.rare_below)
    return vocabulary, vocabulary.replace_words(clean)


def _canonical(treebank: Treebank) -> Treebank:
    """Only the labels and words in use, sorted, so that equal trees give equal arrays."""

    def renumber(names: list[str], ids: Ints) -> tuple[list[str], Ints]:
        used = np.flatnonzero(np.bincount(ids[ids >= 0])).tolist()
        used.sort(key=names.__getitem__)
        new_id = np.full(len(names) + 1, NO_WORD, np.int32)
        new_id[used] = np.arange(len(used))
        return [names[old] for old in used], new_id[ids]

    labels, label = renumber(treebank.labels, treebank.label)
    words, word = renumber(treebank.words, treebank.word)
    return replace(treebank, labels=labels, label=label, words=words, word=word)


def _digest(canonical: Treebank) -> str:
    digest = hashlib.sha256(json.dumps([canonical.labels, canonical.words]).encode())
    for column in (canonical.label, canonical.word, canonical.end):
        digest.update(column.astype("<i4").tobytes())
    return digest.hexdigest()


def _longest_unary_chain(treebank: Treebank) -> int:
    # In preorder a chain is a run of nodes that end where the next node does, above a tag or not.
    is_unary = (treebank.end[:-1] == treebank.end[1:]) & (treebank.word[:-1] == NO_WORD)
    breaks = np.flatnonzero(~np.concatenate([[False], is_unary, [False]]))
    return int(np.diff(breaks).max()) - 1
