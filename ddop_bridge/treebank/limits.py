"""Sizes past which input is refused. Each is far above what real corpora hold."""

MAX_DEPTH = 2_500
MAX_CHILDREN = 1_000
MAX_WORDS = 5_000
MAX_NODES = 50_000
MAX_LINE_CHARACTERS = 32_000_000
