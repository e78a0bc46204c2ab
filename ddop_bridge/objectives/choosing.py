"""An objective made ready for one model, or refused with the reason."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

from ddop_bridge.engines.interface import Analysis, EngineSettings, ListedAnalysis
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.objectives import FOREST_OBJECTIVES, OBJECTIVES
from ddop_bridge.objectives.bracketing import Bracketing, ObjectiveSettings, bracketing_of
from ddop_bridge.storage.model import Model
from ddop_bridge.support.arrays import Ints
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.tables import look_up

logger = logging.getLogger(__name__)

Chooser = Callable[[Analysis, Lattice], Bracketing]


# After any other fallback, an analysis has symbols, labels or tags that the model does not give.
_OWN_ANALYSES = (None, "loosened", "tightened")


class TreeChooser(ABC):
    """An objective that picks a whole tree by what the model knows about it.

    It is made from the model, the `ObjectiveSettings` and the `EngineSettings`.
    """

    def __call__(self, analysis: Analysis, lattice: Lattice) -> Bracketing:
        if analysis.fallback not in _OWN_ANALYSES:
            return bracketing_of(analysis.derivations(1).nodes, analysis.labels)
        return bracketing_of(self.best_tree(analysis, lattice), analysis.labels)

    @abstractmethod
    def best_tree(self, analysis: Analysis, lattice: Lattice) -> Ints:
        """As the nodes of a derivation."""


def make_chooser(
    objective: str, settings: ObjectiveSettings, model: Model, engine_settings: EngineSettings
) -> Chooser:
    entry = look_up(OBJECTIVES, objective, "objective")
    if model.votes and (objective, settings.mcp_unit) != ("mcp", "label"):
        if model.settings.is_split_pcfg:
            raise DdopError("a split PCFG gives posteriors of labels only, so its objective is mcp")
        logger.warning("only mcp over labels combines an ensemble; using its first grammar alone")
    if not isinstance(entry, type):
        return lambda analysis, lattice: entry(analysis, settings, model)
    chooser = entry(model, settings, engine_settings)

    def choose(analysis: Analysis, lattice: Lattice) -> Bracketing:
        if objective in FOREST_OBJECTIVES and isinstance(analysis, ListedAnalysis):
            raise _needs_forest(objective, "a list of derivations holds")
        return chooser(analysis, lattice)

    return choose


def engine_for(objective: str, engine: str, settings: EngineSettings) -> tuple[str, EngineSettings]:
    """The engine to start for this objective, and its settings."""
    if objective not in FOREST_OBJECTIVES:
        return engine, settings
    if engine not in ("auto", "builtin"):
        raise _needs_forest(objective, f"the engine {engine} gives")
    return "builtin", replace(settings, k=None)


def _needs_forest(objective: str, source: str) -> DdopError:
    return DdopError(
        f"the objective {objective} searches all derivations, and {source} only the most "
        "probable ones; parse with the engine builtin"
    )
