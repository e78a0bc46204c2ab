"""The further grammars of an ensemble: how they are named, and how much each counts."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.models.settings import TrainingSettings, default_binarization
from ddop_bridge.support.arrays import Floats
from ddop_bridge.support.errors import DdopError

MAX_MEMBERS = 64
_BINARIZATION_KEYS = {"binarize": "direction", "H": "horizontal", "P": "parents"}
_KEYS = {"split-cycles": "split_cycles", "seed": "seed", "estimator": "estimator"}


class Voting(NamedTuple):
    """What tuning found for an ensemble."""

    weight: Floats  # per grammar, the model's own first
    mistake_cost: Floats  # one number: the default lambda

    def check(self, grammar: Any) -> None:
        for values in self:
            if values.dtype != float or values.ndim != 1 or not (values >= 0).all():
                raise ValueError("the ensemble's weights are malformed")
        if len(self.mistake_cost) != 1 or not 0 < np.concatenate(self).sum() < np.inf:
            raise ValueError("the ensemble's weights are malformed")


def member_settings(settings: TrainingSettings) -> list[TrainingSettings]:
    """Each of `settings.members` is like `pcfg:binarize=left,split-cycles=5,seed=1`."""
    if len(texts := settings.members.split()) > MAX_MEMBERS:
        raise DdopError(f"an ensemble can have at most {MAX_MEMBERS} members")
    return [_member(text, settings) for text in texts]


def _member(text: str, shared: TrainingSettings) -> TrainingSettings:
    model, _, options = text.partition(":")
    given: dict[str, Any] = {}
    shape: dict[str, Any] = {}
    for option in filter(None, options.split(",")):
        key, _, value = option.partition("=")
        names, target = (_KEYS, given) if key in _KEYS else (_BINARIZATION_KEYS, shape)
        if key not in names:
            known = ", ".join([*_BINARIZATION_KEYS, *_KEYS])
            raise DdopError(f"the member {text!r} has the unknown key {key!r}; choose from {known}")
        is_number = key not in ("binarize", "estimator")
        if is_number and not (value.isascii() and value.isdigit()):
            raise DdopError(f"in the member {text!r}, {key} must be a whole number")
        target[names[key]] = int(value) if is_number else value
    return TrainingSettings(
        model=model,
        binarization=replace(default_binarization(given.get("split_cycles", 0)), **shape),
        rare_below=shared.rare_below,
        smoothing=shared.smoothing,
        tags_only=shared.tags_only,
        splitter=shared.splitter if model != "pcfg" else "builtin",
        **{"seed": shared.seed, **given},
    )
