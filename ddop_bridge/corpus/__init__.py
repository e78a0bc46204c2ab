"""Searching a treebank's fragments."""

# What search can sort by, the greatest first.
ORDERS = ("count", "probability", "size", "depth", "words")
