"""Putting crossing branches and functions onto a finished parse."""

from ddop_bridge.engines.interface import FunctionScores
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.prepare.blocks import join_blocks
from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.trees import FlatTree


def annotated(
    ensemble: Ensemble, parse: FlatTree, advice: FunctionScores | None = None
) -> FullTree:
    """The tree that a user gets for the one that the objective chose."""
    profile = ensemble.first.profile
    tree = join_blocks(parse) if ensemble.settings.crossing else FullTree.from_flat(parse)
    if ensemble.labeller:
        ensemble.labeller.label([tree], profile, advice)
    return tree
