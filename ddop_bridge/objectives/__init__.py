"""Derivations, a forest or bracket posteriors to one tree."""

# Each entry takes an `Analysis` and the `ObjectiveSettings`, and gives a `Bracketing`.
# One that prepares something per grammar is a class instead: see `choosing`.
OBJECTIVES = {
    "mpd": "objectives.most_probable:derivation",
    "mpp": "objectives.most_probable:parse",
    "mcp": "objectives.max_constituents:choose",
    "mrs": "objectives.max_rules:max_sum",
    "mrp": "objectives.max_rules:max_product",
    "shortest": "objectives.simplicity.choosers:Shortest",
    "sl-dop": "objectives.simplicity.choosers:SimplestOfLikeliest",
    "ls-dop": "objectives.simplicity.choosers:LikeliestOfSimplest",
    "pmpg": "objectives.patterns.choosers:PatternMatching",
    "pcfg+pmpg": "objectives.patterns.choosers:Combined",
}

# These need more than the most probable derivations, and so the built-in engine.
FOREST_OBJECTIVES = ("shortest", "ls-dop", "pmpg")

DEFAULT_LAMBDA = 1.15
DEFAULT_N = {"sl-dop": 12, "ls-dop": 100, "pcfg+pmpg": 10}  # the trees to choose among
