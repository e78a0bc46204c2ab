"""The pruning threshold that a model gets when the user gives none."""

from dataclasses import replace

from ddop_bridge.engines import DEFAULT_THRESHOLD
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.grammar.model import Model

# One edge of the chart can take tens of thousands of Goodman's rules. The estimators that
# favour large fragments also lose accuracy with each unlikely edge that they are offered.
_GOODMAN_THRESHOLDS = {"rfe": 1e-2, "bod01": 1e-2, "ewe": 1e-3, "bonnema": 1e-3}


class _Unset(float):
    """Where no model is asked, it serves as the usual default."""


def threshold_setting(threshold: float | None, prune: bool) -> float:
    """For `EngineSettings`, from the user's options."""
    if not prune:
        return 0.0
    return _Unset(DEFAULT_THRESHOLD) if threshold is None else threshold


def with_model_threshold(settings: EngineSettings, model: Model) -> EngineSettings:
    if not isinstance(settings.threshold, _Unset):
        return settings
    if model.settings.model == "goodman":
        return replace(settings, threshold=_GOODMAN_THRESHOLDS[model.settings.estimator])
    return replace(settings, threshold=DEFAULT_THRESHOLD)
