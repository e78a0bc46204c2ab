"""What a model was trained with. The defaults are the 2011 paper's base model."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from ddop_bridge.prepare.binarize import Binarization
from ddop_bridge.support.errors import DdopError

_LEAST = {"iterations": 0, "min_count": 1, "max_depth": 1, "max_words": 0, "max_sites": 0}


@dataclass(frozen=True)
class TrainingSettings:
    model: str = "double-dop"
    estimator: str = "rfe"
    binarization: Binarization = field(default_factory=Binarization)
    rare_below: int = 5
    smoothing: float = 0.01
    iterations: int = 2  # of the estimator `ml`, which the paper stops there
    # Filters on fragments. Single productions always stay.
    min_count: int = 1
    max_depth: int | None = None
    max_words: int | None = None
    max_sites: int | None = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.smoothing) and self.smoothing >= 0):
            raise DdopError(f"smoothing must be a number from 0 up, not {self.smoothing}")
        for name, least in _LEAST.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and value >= least):
                raise DdopError(f"{name} must be a whole number from {least} up, not {value!r}")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "TrainingSettings":
        return cls(**{**data, "binarization": Binarization(**data["binarization"])})
