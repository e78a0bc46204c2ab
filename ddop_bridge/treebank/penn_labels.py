"""Taking Penn-style labels apart: `NP-SBJ-TMP=2` is a category, a function and a coindex."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.trees import Treebank

# Formats in which a function is part of the label.
BRACKET_FORMATS = ("brackets", "discbracket", "conll2012", "pertreebank")
TREES_SAMPLED = 50  # at the start of a file, for `has_edge_labels`
FUNCTION_OF_TAG = "-.*"  # for a profile to strip, where `tags_have_functions`

# A hyphen in a name such as -NONE-, or between escaped brackets, starts no function.
_CATEGORY = re.compile(r"(-[A-Z]+-|.)(-LRB-.*?-RRB-|\(.*?\)|-[LR]RB-|[^-=;|{])*", re.DOTALL)
_FUNCTION = re.compile(r"(-(?!\d+(\W|$))(-[LR]RB-|[^-=;|{])+)*")
_HEAD_OR_ROOT = re.compile(r".+-(HD|hd|root|ROOT)")


@lru_cache(maxsize=1 << 14)
def label_parts(label: str, whole: tuple[str, ...] = ()) -> tuple[str, str | None, str]:
    """The category, the function and the rest. A category in `whole` keeps its hyphen.

    >>> label_parts("NP-SBJ-TMP=2"), label_parts("-NONE-"), label_parts("WHNP-1")
    (('NP', 'SBJ-TMP', '=2'), ('-NONE-', None, ''), ('WHNP', None, '-1'))
    """
    if not (category := _CATEGORY.match(label)):
        return label, None, ""
    ends = [len(name) for name in whole if re.match(rf"{re.escape(name)}(?![^\W_])", label)]
    start = max([category.end(), *ends])
    stop = _FUNCTION.match(label, start).end()  # type: ignore[union-attr]
    if not label[start:stop].strip("-_"):
        return label[:start], None, label[start:]
    return label[:start], label[start + 1 : stop], label[stop:]


def has_edge_labels(trees: Iterable[FullTree]) -> bool:
    """Whether bracketed trees were written from edge labels or relations, which words have too.

    Elsewhere a hyphen may be part of a tag, as in IcePaHC's N-D.
    """
    inner = []  # the nodes below the top phrases
    for tree in trees:
        if any(_HEAD_OR_ROOT.fullmatch(node.label) for node in tree.nodes()):
            return True
        inner += [node for node in tree.nodes() if node.parent not in (None, tree.root)]
    words = sum(node.word is not None for node in inner)
    return words > 1 and all(label_parts(node.label)[1] for node in inner)


def tags_have_functions(input_format: str, trees: Treebank | Iterable[FullTree]) -> bool:
    """Whether the tags of a file that opens with these trees end in functions, as `n-su` does."""
    if input_format not in BRACKET_FORMATS:
        return False
    full = map(FullTree.from_flat, trees) if isinstance(trees, Treebank) else trees
    return has_edge_labels(islice(full, TREES_SAMPLED))
