"""From a recipe's flat settings to the settings of each stage.

The keys are the fields of the stages' own dataclasses, so a new field is a key by itself.
"""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from ddop_bridge.engines import ENGINES
from ddop_bridge.engines.interface import EngineSettings
from ddop_bridge.models import ESTIMATORS, MODELS
from ddop_bridge.models.settings import TrainingSettings, default_binarization
from ddop_bridge.objectives import DEFAULT_LAMBDA, DEFAULT_OBJECTIVE, FOREST_OBJECTIVES, OBJECTIVES
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.support.errors import DdopError

_KEY_OF_FIELD = {"mistake_cost": "lambda"}
_NOT_KEYS = {"keep"}  # a recipe writes nowhere but in the output folder
_NAMES = {"model": MODELS, "estimator": ESTIMATORS, "engine": ENGINES, "objective": OBJECTIVES}
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a string",
    list: "a list",
    dict: "a table",
    NoneType: '"none"',
}


class SettingError(DdopError):
    """A fault that belongs to one key, by which its line is found."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


@dataclass(frozen=True)
class Setup:
    """All that decides a parse, but for the corpus."""

    training: TrainingSettings
    engine_settings: EngineSettings
    objective_settings: ObjectiveSettings
    engine: str = "builtin"  # not the best one at hand: a recipe means the same on any machine
    objective: str = DEFAULT_OBJECTIVE
    tagged: bool = False  # the parser is given the gold tags
    train_share: float = 1.0
    train_max_length: int | None = None

    def __post_init__(self) -> None:
        if not 0 < self.train_share <= 1:
            raise DdopError(f"train_share must be above 0 and at most 1, not {self.train_share}")

    @property
    def needs_builtin(self) -> bool:
        """Other engines give only the best derivations of one plain grammar."""
        training = self.training
        is_plain = not (training.tagger or training.members or training.is_split_pcfg)
        return self.objective in FOREST_OBJECTIVES or not is_plain or training.preset == "best"

    def flat(self) -> dict[str, Any]:
        """Every setting, under its key in a recipe."""
        return _flattened(asdict(self))


def make_setup(settings: Mapping[str, Any]) -> Setup:
    """With the defaults that depend on the model spelled out, as the commands would take them."""
    values = {key: checked_setting(key, value) for key, value in settings.items()}
    values = asdict(default_binarization(values.get("split_cycles", 0))) | values
    if not values.pop("prune", True):
        values["threshold"] = 0.0
    if values.get("tags_only"):
        values["tagged"] = True
    if values.get("lambda") is None and values.get("preset") != "best":  # which tunes its own
        values["lambda"] = DEFAULT_LAMBDA
    setup = _built(Setup, values)
    threshold = setup.engine_settings.threshold_for(setup.training)
    engine_settings = replace(setup.engine_settings, threshold=threshold)
    return replace(setup, training=setup.training.completed(), engine_settings=engine_settings)


def checked_setting(key: str, value: Any) -> Any:
    """The value as its stage takes it, so that 1 and 1.0 name the same result."""
    check_key(key, setting_types())
    value = checked_type(key, value, setting_types()[key])
    if key in _NAMES and value not in _NAMES[key]:
        raise SettingError(key, f"unknown {key} {value!r}; choose from {', '.join(_NAMES[key])}")
    return value


def check_key(key: str, known: Iterable[str]) -> None:
    if key not in known:
        close = difflib.get_close_matches(key, list(known), 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
        raise SettingError(key, f"unknown key {key!r}; {hint}")


def checked_type(key: str, value: Any, hint: Any) -> Any:
    wanted = []
    for kind in get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]:
        if kind is NoneType and value == "none":
            return None
        if kind is float and type(value) is int:
            return float(value)
        if get_origin(kind) is Literal:
            if value in get_args(kind):
                return value
            wanted += [f'"{choice}"' for choice in get_args(kind)]
        elif kind in _KINDS:
            if type(value) is kind:
                return value
            wanted.append(_KINDS[kind])
        else:  # a richer type, which its dataclass checks
            return tuple(value) if isinstance(value, list) else value
    raise SettingError(key, f"{key} must be {' or '.join(wanted)}, not {value!r:.60}")


@cache
def setting_types() -> dict[str, Any]:
    return {**_leaf_types(Setup), "prune": bool}


def _leaf_types(kind: Any) -> dict[str, Any]:
    types: dict[str, Any] = {}
    for name, hint in _hints(kind).items():
        types |= _leaf_types(hint) if is_dataclass(hint) else {_KEY_OF_FIELD.get(name, name): hint}
    return types


def _built(kind: Any, values: Mapping[str, Any]) -> Any:
    arguments = {}
    for name, hint in _hints(kind).items():
        if is_dataclass(hint):
            arguments[name] = _built(hint, values)
        elif (key := _KEY_OF_FIELD.get(name, name)) in values:
            arguments[name] = values[key]
    return kind(**arguments)


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {f.name: hints[f.name] for f in fields(kind) if f.init and f.name not in _NOT_KEYS}


def _flattened(nested: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        if isinstance(value, dict):
            flat |= _flattened(value)
        elif name not in _NOT_KEYS:
            flat[_KEY_OF_FIELD.get(name, name)] = value
    return flat
