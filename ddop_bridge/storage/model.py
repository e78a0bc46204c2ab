"""The trained model."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.grammar.labels import LabelTable
from ddop_bridge.grammar.pcfg import Pcfg, Smoothing
from ddop_bridge.grammar.rules import Rules
from ddop_bridge.models import EXTRAS
from ddop_bridge.models.settings import TrainingSettings
from ddop_bridge.models.training_data import Evidence
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.vocabulary import Vocabulary
from ddop_bridge.storage import array_file
from ddop_bridge.storage.validation import check_arrays
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.errors import DdopError, InputError
from ddop_bridge.support.files import PathLike
from ddop_bridge.support.tables import look_up


class Grammar(NamedTuple):
    """What an engine parses with."""

    labels: LabelTable
    pcfg: Pcfg
    rules: Rules
    longest_unary_chain: int  # in the training trees


class TrainingText(NamedTuple):
    """The training sentences, so that a fragment can be shown with one that holds it."""

    word: Ints  # int32: indexes into the list in `spellings`
    first_word: Ints  # int64 per tree, and one more
    spellings: Ints  # uint8: a JSON list, which is decoded only when asked for


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained parser's grammar. Get one from `train` or `load`.

    Only `save` and `info` are public.
    """

    settings: TrainingSettings
    profile: Profile
    vocabulary: Vocabulary
    tokens: list[str]  # the words of the grammar: known words and signatures
    grammar: Grammar
    smoothing: Smoothing
    evidence: Evidence
    text: TrainingText
    origin: dict[str, str]
    statistics: dict[str, int]
    extras: dict[str, Any] = field(default_factory=dict)  # by their names in EXTRAS
    members: tuple["Model", ...] = ()  # the further grammars of an ensemble

    def __repr__(self) -> str:
        return f"<{self.settings.model} model of {self.statistics['trees']:,} trees>"

    def info(self) -> dict[str, Any]:
        """Settings, sizes and the hash of the training trees, as `ddop info --json` has them."""
        settings = self.settings.to_dict()
        binarization = settings.pop("binarization")
        return {
            **settings,
            "profile": self.profile.name,
            "binarization": binarization.pop("direction"),
            **binarization,
            **self.statistics,
            "labels": len(self.grammar.labels),
            "vocabulary": len(self.tokens),
            "productions": len(self.grammar.pcfg.parent),
            "binary_rules": len(self.grammar.rules.table),
            **self._tuning(),
            **self.origin,
            "format_version": array_file.VERSION,
        }

    def _tuning(self) -> dict[str, Any]:
        if (voting := self.extras.get("voting")) is None:
            return {}
        return {"weights": voting.weight.round(3).tolist(), "lambda": voting.mistake_cost.item()}

    def save(self, path: PathLike) -> None:
        """Write the model as one file, atomically."""
        header, arrays = self._stored_grammar("")
        arrays |= {f"text.{name}": array for name, array in self.text._asdict().items()}
        header |= {
            "profile": self.profile.to_dict(),
            "vocabulary": self.vocabulary.to_dict(),
            "tokens": self.tokens,
            "origin": self.origin,
            "members": [],
        }
        for number, member in enumerate(self.members, 1):
            member_header, member_arrays = member._stored_grammar(f"{number}.")
            header["members"].append(member_header)
            arrays |= member_arrays
        array_file.write(path, header, arrays)

    def _stored_grammar(self, prefix: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """The header and the arrays of all that the grammars of an ensemble do not share."""
        header = {
            "settings": self.settings.to_dict(),
            "labels": self.grammar.labels.names,
            "longest_unary_chain": self.grammar.longest_unary_chain,
            "statistics": self.statistics,
            "extras": list(self.extras),
        }
        groups = {
            "pcfg": self.grammar.pcfg,
            "rules": self.grammar.rules,
            "smoothing": self.smoothing,
            "evidence": self.evidence,
            **self.extras,
        }
        return header, {
            f"{prefix}{group}.{name}": array
            for group, fields in groups.items()
            for name, array in fields._asdict().items()
        }

    @property
    def votes(self) -> bool:
        """Whether its posteriors come from more than the forest of its own rules."""
        return bool(self.members) or self.settings.is_split_pcfg

    def training_sentence(self, tree: int) -> list[str]:
        words = self.text.word[self.text.first_word[tree] : self.text.first_word[tree + 1]]
        return [self._spellings[word] for word in words.tolist()]

    @cached_property
    def _spellings(self) -> list[str]:
        return json.loads(np.asarray(self.text.spellings).tobytes())


def load(path: PathLike) -> Model:
    """Open a model file by memory map."""
    header, arrays = array_file.read(path)
    try:
        profile = Profile.from_dict(header["profile"])
        shared = {
            "profile": profile,
            "vocabulary": Vocabulary.from_dict(header["vocabulary"], profile),
            "tokens": header["tokens"],
            "origin": dict(header["origin"]),
        }
        text = {name: array for name, array in arrays.items() if name.startswith("text.")}
        members = tuple(
            _restored(member, text | _with_prefix(arrays, f"{number}."), shared)
            for number, member in enumerate(header["members"], 1)
        )
        model = _restored(header, arrays, {**shared, "members": members})
        categories = model.grammar.labels.categories
        if any(member.grammar.labels.categories != categories for member in members):
            raise ValueError("its grammars have different categories")
        if "voting" in model.extras and len(model.extras["voting"].weight) != 1 + len(members):
            raise ValueError("its weights do not fit its grammars")
        return model
    except (LookupError, TypeError, ValueError, AttributeError, DdopError) as error:
        raise InputError(str(path), None, f"the model is damaged ({error})") from error


def _with_prefix(arrays: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}


def _check_tags(grammar: Grammar, smoothing: Smoothing) -> None:
    labels, pcfg = grammar.labels, grammar.pcfg
    is_tag = np.bincount(pcfg.parent[pcfg.word >= 0], minlength=len(labels)) > 0
    has_words = is_tag | (smoothing.smoothed + smoothing.unseen > 0)
    if (has_words & ~(is_tag & (labels.category >= 0))).any() or not smoothing.unseen.any():
        raise ValueError("its tags are malformed")


def _restored(header: dict[str, Any], arrays: dict[str, Any], shared: dict[str, Any]) -> Model:
    def group(name: str, kind: Any) -> Any:
        return kind(*(arrays[f"{name}.{part}"] for part in kind._fields))

    check_arrays(arrays, len(header["labels"]), len(shared["tokens"]))
    grammar = Grammar(
        LabelTable(header["labels"]),
        group("pcfg", Pcfg),
        group("rules", Rules),
        int(header["longest_unary_chain"]),
    )
    smoothing = group("smoothing", Smoothing)
    _check_tags(grammar, smoothing)
    extras = {name: group(name, look_up(EXTRAS, name, "group")) for name in header["extras"]}
    for extra in extras.values():
        extra.check(grammar)
    return Model(
        settings=TrainingSettings.from_dict(header["settings"]),
        grammar=grammar,
        smoothing=smoothing,
        evidence=group("evidence", Evidence),
        text=group("text", TrainingText),
        statistics=dict(header["statistics"]),
        extras=extras,
        **shared,
    )
