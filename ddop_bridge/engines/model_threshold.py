"""The pruning threshold that a model gets when the user gives none."""

from dataclasses import replace

from ddop_bridge.engines import DEFAULT_THRESHOLD
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.grammar.model import Model

# One edge of the chart can take tens of thousands of Goodman's rules.
_GOODMAN_THRESHOLD = 1e-2


class _Unset(float):
    """Where no model is asked, it serves as the usual default."""


def threshold_setting(threshold: float | None, prune: bool) -> float:
    """For `EngineSettings`, from the user's options."""
    if not prune:
        return 0.0
    return _Unset(DEFAULT_THRESHOLD) if threshold is None else threshold


def with_model_threshold(settings: EngineSettings, model: Model) -> EngineSettings:
    if isinstance(settings.threshold, _Unset):
        is_goodman = model.settings.model == "goodman"
        return replace(settings, threshold=_GOODMAN_THRESHOLD if is_goodman else DEFAULT_THRESHOLD)
    return settings
