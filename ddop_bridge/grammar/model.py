"""The trained model."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.grammar import EXTRAS, array_file
from ddop_bridge.grammar.labels import LabelTable
from ddop_bridge.grammar.pcfg import Pcfg, Smoothing
from ddop_bridge.grammar.rules import Rules
from ddop_bridge.grammar.settings import TrainingSettings
from ddop_bridge.grammar.training_data import Evidence
from ddop_bridge.grammar.validation import check_arrays
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.vocabulary import Vocabulary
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
            **self.origin,
            "format_version": array_file.VERSION,
        }

    def save(self, path: PathLike) -> None:
        """Write the model as one file, atomically."""
        header = {
            "settings": self.settings.to_dict(),
            "profile": self.profile.to_dict(),
            "vocabulary": self.vocabulary.to_dict(),
            "tokens": self.tokens,
            "labels": self.grammar.labels.names,
            "longest_unary_chain": self.grammar.longest_unary_chain,
            "origin": self.origin,
            "statistics": self.statistics,
            "extras": list(self.extras),
        }
        groups = {
            "pcfg": self.grammar.pcfg._asdict(),
            "rules": self.grammar.rules._asdict(),
            "smoothing": self.smoothing._asdict(),
            "evidence": self.evidence._asdict(),
            "text": self.text._asdict(),
            **{name: extra._asdict() for name, extra in self.extras.items()},
        }
        arrays = {
            f"{group}.{name}": groups[group][name] for group in groups for name in groups[group]
        }
        array_file.write(path, header, arrays)

    def training_sentence(self, tree: int) -> list[str]:
        words = self.text.word[self.text.first_word[tree] : self.text.first_word[tree + 1]]
        return [self._spellings[word] for word in words.tolist()]

    @cached_property
    def _spellings(self) -> list[str]:
        return json.loads(np.asarray(self.text.spellings).tobytes())


def load(path: PathLike) -> Model:
    """Open a model file by memory map."""
    header, arrays = array_file.read(path)

    def group(name: str, kind: Any) -> Any:
        return kind(*(arrays[f"{name}.{part}"] for part in kind._fields))

    try:
        check_arrays(arrays, len(header["labels"]), len(header["tokens"]))
        profile = Profile.from_dict(header["profile"])
        model = Model(
            settings=TrainingSettings.from_dict(header["settings"]),
            profile=profile,
            vocabulary=Vocabulary.from_dict(header["vocabulary"], profile),
            tokens=header["tokens"],
            grammar=Grammar(
                LabelTable(header["labels"]),
                group("pcfg", Pcfg),
                group("rules", Rules),
                int(header["longest_unary_chain"]),
            ),
            smoothing=group("smoothing", Smoothing),
            evidence=group("evidence", Evidence),
            text=group("text", TrainingText),
            origin=dict(header["origin"]),
            statistics=dict(header["statistics"]),
            extras={
                name: group(name, look_up(EXTRAS, name, "group of arrays"))
                for name in header.get("extras", [])
            },
        )
        for extra in model.extras.values():
            extra.check(model.grammar)
        return model
    except (LookupError, TypeError, ValueError, AttributeError, DdopError) as error:
        raise InputError(str(path), None, f"the model is damaged ({error})") from error
