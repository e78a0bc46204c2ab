"""Sizes past which input is refused. Each is far above what real corpora hold."""

MAX_DEPTH = 2_500
MAX_CHILDREN = 1_000
MAX_WORDS = 5_000
MAX_NODES = 50_000
MAX_LINE_CHARACTERS = 32_000_000
MAX_HEADER_BYTES = 32_000_000  # of XML before the first sentence, if the format is to be told

MAX_SENTENCE_CHARACTERS = 1_000_000  # in a line of sentences or of running text
# Scoring takes the flat tree of any such line, and so has no limit on words or children.
MAX_SCORED_NODES = 2 * MAX_SENTENCE_CHARACTERS

MOST_OVER_ONE_SPAN = 8  # given brackets over the same words of a sentence
