"""What every kind of model is built from, and what building it gives."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from ddop_bridge.fragments.productions import Productions, ProductionTrees
from ddop_bridge.grammar.pcfg import Pcfg, Smoothing
from ddop_bridge.grammar.rules import Rules
from ddop_bridge.models.settings import TrainingSettings
from ddop_bridge.support.arrays import Ints


class TrainingData(NamedTuple):
    productions: Productions
    trees: ProductionTrees
    pcfg: Pcfg
    smoothing: Smoothing
    settings: TrainingSettings
    jobs: int | None


class Evidence(NamedTuple):
    """Where the fragments come from. Parsing needs none of it."""

    frequency: Ints  # int32 per symbol: occurrences of a whole fragment, else 0
    example: Ints  # int32 per symbol: the first training tree that holds it, else NONE


class Extracted(NamedTuple):
    rules: Rules
    evidence: Evidence
    statistics: dict[str, int]  # for `ddop info`
    extras: Mapping[str, Any] = MappingProxyType({})  # by their names in EXTRAS
