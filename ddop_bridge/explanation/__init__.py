"""Why a sentence got its parse, and which fragments a model has."""

DEFAULT_RUNNERS_UP = 3

# What search can sort by, the greatest first.
ORDERS = ("count", "probability", "size", "depth", "words")
