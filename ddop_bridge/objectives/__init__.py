"""Derivations or a forest to one tree."""

# Each entry takes an `Analysis`, the `ObjectiveSettings` and the `Model`, and gives a `Bracketing`.
OBJECTIVES = {
    "mpd": "objectives.most_probable:derivation",
    "mpp": "objectives.most_probable:parse",
    "mcp": "objectives.max_constituents:choose",
    "mrs": "objectives.max_rules:max_sum",
    "mrp": "objectives.max_rules:max_product",
}

DEFAULT_OBJECTIVE = "mcp"
MCP_UNITS = ("label", "chain")  # what competes for a span; the first is the default
DEFAULT_LAMBDA = 1.15
