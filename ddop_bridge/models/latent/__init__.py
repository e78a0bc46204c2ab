"""Finer categories than the treebank has: state splitting, and the tagger."""

MAX_CYCLES = 7
