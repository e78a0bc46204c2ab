"""What a model was trained with. The defaults are the 2011 paper's base model."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ddop_bridge.models import (
    ESTIMATORS,
    EXPLICIT_ESTIMATORS,
    GOODMAN_ESTIMATORS,
    MODELS,
    PRESETS,
    SPLITTERS,
)
from ddop_bridge.models.latent import MAX_CYCLES
from ddop_bridge.prepare.settings import Binarization
from ddop_bridge.support.errors import DdopError

_LEAST = {
    "iterations": 0,
    "min_count": 1,
    "max_depth": 1,
    "max_words": 0,
    "max_sites": 0,
    "samples": 0,
    "seed": 0,
    "max_fragments": 0,
    "split_cycles": 0,
    "max_span": 1,
}
_FILTERS = ("min_count", "max_depth", "max_words", "max_sites")
_OWNER = {
    "max_span": "goodman",
    "samples": "dop1",
    "max_fragments": "pdop",
    "bias": "pdop",
    "learning_rate": "pdop",
}
# What None stands for. Where a model has no entry, there is no limit.
_MODEL_DEFAULTS: dict[str, dict[str, Any]] = {
    "dop1": {"max_depth": 2},
    "pdop": {"max_depth": 4, "iterations": 30, "bias": 1.0, "learning_rate": 0.1},
}
# As printed, bod01 gives nearly all the probability to the fragments of the longest sentences.
_BOD01_MAX_SPAN = 20
_ML_ITERATIONS = 2  # where the 2011 paper stops
_CHOICES = {"model": MODELS, "estimator": ESTIMATORS, "splitter": SPLITTERS, "preset": PRESETS}


def default_binarization(split_cycles: int) -> Binarization:
    """Substates take the place of annotation, as in the Berkeley parser and in Double-DOP-Sp."""
    return Binarization("right", 0, 0) if split_cycles else Binarization()


@dataclass(frozen=True)
class TrainingSettings:
    model: str = "double-dop"
    estimator: str = "rfe"
    binarization: Binarization = field(default_factory=Binarization)
    rare_below: int = 5
    smoothing: float = 0.01
    iterations: int | None = None  # of the estimator `ml`, or of push-n-pull
    # Filters on fragments. Single productions always stay.
    min_count: int = 1
    max_depth: int | None = None
    max_words: int | None = None
    max_sites: int | None = None
    tags_only: bool = False  # each word is replaced by its tag
    samples: int = 0  # dop1: fragments drawn for each depth past `max_depth`
    seed: int = 0
    max_fragments: int | None = None  # pdop: how many to add to the PCFG, by score
    bias: float | None = None  # pdop: B
    learning_rate: float | None = None  # pdop: gamma
    max_span: int | None = None  # goodman: a wider node is a site in every fragment above it
    split_cycles: int = 0
    splitter: str = "builtin"
    tagger: bool = False
    members: str = ""  # the further grammars of an ensemble, with spaces between; see `members`
    preset: str = "paper"  # `best` chooses the tagger and the members, and tunes their vote

    def __post_init__(self) -> None:
        for name in ("smoothing", "bias"):
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and value >= 0):
                raise DdopError(f"{name} must be a number from 0 up, not {value}")
        if self.learning_rate is not None and not 0 < self.learning_rate <= 1:
            raise DdopError(f"learning_rate must be above 0, up to 1, not {self.learning_rate}")
        for name, least in _LEAST.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and value >= least):
                raise DdopError(f"{name} must be a whole number from {least} up, not {value!r}")
        for name, known in _CHOICES.items():
            if (value := getattr(self, name)) not in known:
                raise DdopError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
        if self.split_cycles > MAX_CYCLES:
            raise DdopError(f"split_cycles can be at most {MAX_CYCLES}")
        self._check_combination()

    def _check_combination(self) -> None:
        estimator = f"the estimator {self.estimator}"
        if self.model == "goodman":
            if self.estimator not in GOODMAN_ESTIMATORS:
                raise DdopError(
                    f"{estimator} needs a list of fragments, which the model goodman does not "
                    f"have; choose from {', '.join(GOODMAN_ESTIMATORS)}"
                )
            for name in filter(self._is_set, _FILTERS):
                raise DdopError(f"{name} cannot filter the model goodman, which has all fragments")
        elif self.estimator not in EXPLICIT_ESTIMATORS:
            raise DdopError(
                f"{estimator} weights Goodman's reduction, so it needs the model goodman"
            )
        elif self.model == "pdop" and self._is_set("estimator"):
            raise DdopError(f"{estimator} would replace push-n-pull, which weights the model pdop")
        for name in filter(self._is_set, _OWNER):
            if self.model != _OWNER[name]:
                raise DdopError(
                    f"{name} is a setting of the model {_OWNER[name]}, not of {self.model}"
                )

        if self.tags_only and (self.tagger or self.preset == "best"):
            raise DdopError("a tagger needs words, which a model of tags alone does not have")

    @property
    def is_split_pcfg(self) -> bool:
        """Then the substates stay hidden, and are not written into the labels."""
        return self.model == "pcfg" and self.split_cycles > 0 and self.splitter == "builtin"

    def _is_set(self, name: str) -> bool:
        return getattr(self, name) != getattr(TrainingSettings, name)

    def completed(self) -> "TrainingSettings":
        """With the model's own defaults in place of None."""
        defaults = {"iterations": _ML_ITERATIONS, **_MODEL_DEFAULTS.get(self.model, {})}
        if self.estimator == "bod01":
            defaults["max_span"] = _BOD01_MAX_SPAN
        return replace(
            self, **{name: defaults[name] for name in defaults if not self._is_set(name)}
        )

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "TrainingSettings":
        return cls(**{**data, "binarization": Binarization(**data["binarization"])})
