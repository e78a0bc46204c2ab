"""What an ensemble answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ddop_bridge.engines.interface import Analysis, ForestAnalysis, NodePosteriors
from ddop_bridge.ensemble.rescorer import Rescorer
from ddop_bridge.forest.derivations import Derivations
from ddop_bridge.grammar.labels import LabelTable
from ddop_bridge.support.arrays import Floats


class Vote(NamedTuple):
    labels: LabelTable
    nodes: NodePosteriors


@dataclass
class EnsembleAnalysis(Analysis):
    """Derivations are those of the model's first grammar. The others run only if asked to vote."""

    first: Analysis
    weights: Floats  # per grammar
    poll: Callable[[], list[Vote | None]]  # None from a grammar that has no parse
    rescorer: Rescorer | None = None
    forms: list[str] = field(default_factory=list)  # the normalised words, which it reads

    def __post_init__(self) -> None:
        self.labels, self.fallback = self.first.labels, self.first.fallback

    @cached_property
    def votes(self) -> list[Vote | None]:
        return self.poll()

    def derivations(self, k: int | None = None) -> Derivations:
        return self.first.derivations(k)

    def node_posteriors(self) -> NodePosteriors:
        return self.first.node_posteriors()

    def as_forest(self) -> ForestAnalysis:
        return self.first.as_forest()

    def log_probability(self) -> float:
        return self.first.log_probability()
