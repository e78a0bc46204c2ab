"""Derivations or a forest to one tree."""

# Each entry takes an `Analysis` and the `ObjectiveSettings`, and gives a `Bracketing`.
OBJECTIVES = {
    "mpd": "objectives.most_probable:derivation",
    "mpp": "objectives.most_probable:parse",
    "mcp": "objectives.max_constituents:choose",
}

DEFAULT_OBJECTIVE = "mcp"
DEFAULT_LAMBDA = 1.15
