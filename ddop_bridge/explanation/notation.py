"""Labels and words as a reader should see them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from ddop_bridge.explanation.content import Node
from ddop_bridge.grammar.model import Model
from ddop_bridge.prepare.labels import Label
from ddop_bridge.treebank.trees import FlatTree
from ddop_bridge.treebank.writing import format_tree

# A terminal would obey these, or XML forbids them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
# These would reorder the text around their word.
_DIRECTION_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def label_text(model: Model, part: Label) -> str:
    """The category alone, or `NP[…JJ]` for the children of an NP up to a JJ."""
    if part.siblings is None:
        return part.category
    siblings = ",".join(part.siblings)
    is_left = model.settings.binarization.direction == "left"
    return f"{part.category}[…{siblings}]" if is_left else f"{part.category}[{siblings}…]"


def ancestors_text(part: Label) -> str:
    return " under ".join(part.ancestors)


def bracketed(nodes: Sequence[Node]) -> str:
    """As `(NP (DT a) (NN ))`."""
    ends = list(range(1, len(nodes) + 1))
    for index in range(len(nodes) - 1, 0, -1):
        ends[nodes[index].parent] = max(ends[nodes[index].parent], ends[index])
    words = [node.word or ("" if ends[at] == at + 1 else None) for at, node in enumerate(nodes)]
    return format_tree(FlatTree([node.label for node in nodes], words, ends))


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", _DIRECTION_CONTROLS.sub("", text))


def is_right_to_left(words: Iterable[str]) -> bool:
    """By the majority of words, so that a Latin name does not turn a Persian sentence round."""
    votes = Counter(map(_direction, words))
    return votes["R"] > 0 and votes["R"] >= votes["L"]


def _direction(word: str) -> str | None:
    for kind in map(unicodedata.bidirectional, word):
        if kind in ("L", "R", "AL"):
            return "L" if kind == "L" else "R"
    return None
