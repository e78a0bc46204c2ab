"""What a model was trained with. The defaults are the 2011 paper's base model."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from ddop_bridge.prepare.binarize import Binarization
from ddop_bridge.support.errors import DdopError


@dataclass(frozen=True)
class TrainingSettings:
    model: str = "double-dop"
    estimator: str = "rfe"
    binarization: Binarization = field(default_factory=Binarization)
    rare_below: int = 5
    smoothing: float = 0.01

    def __post_init__(self) -> None:
        if not (math.isfinite(self.smoothing) and self.smoothing >= 0):
            raise DdopError(f"smoothing must be a number from 0 up, not {self.smoothing}")

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "TrainingSettings":
        return cls(**{**data, "binarization": Binarization(**data["binarization"])})
