"""EVALB's conventions, faults included, for figures that must agree with that program.

It takes the trees as they stand in the files, and deletes words by each tree's own tags.
"""

import re
from dataclasses import dataclass
from functools import partial

from ddop_bridge.evaluation.brackets import bracketing_of, tagged_words
from ddop_bridge.evaluation.counts import Pair, Status
from ddop_bridge.evaluation.parameters import Parameters
from ddop_bridge.treebank.trees import FlatTree

_QUOTES = frozenset("'\"/")
_LABEL_TAIL = re.compile(r"[-=].*")


def evalb_pair(gold: FlatTree, parse: FlatTree, parameters: Parameters) -> Pair:
    length = sum(tag not in parameters.deleted_for_length for _, tag in tagged_words(gold))
    gold_side, parse_side = _Side(gold, parameters), _Side(parse, parameters)
    if not any(parse_side.widths):
        return Pair(Status.SKIPPED, length)
    if sum(gold_side.widths) != sum(parse_side.widths):
        _restore_quotes(gold_side, parse_side)
    scored_label = partial(_scored_label, parameters.deleted_phrases())
    wanted = bracketing_of(gold, gold_side.widths, scored_label)
    found = bracketing_of(parse, parse_side.widths, scored_label)
    if parameters.first_difference(wanted.words, found.words) is not None:
        return Pair(Status.ERROR, length)
    return Pair(Status.PARSED, length, wanted, found)


def _scored_label(deleted: frozenset[str], label: str) -> str | None:
    """An unlabelled root has the label "", which is scored like any other."""
    category = _LABEL_TAIL.sub("", label)
    return None if category in deleted else category


@dataclass
class _Quote:
    word: int  # among all words
    position: int  # among the words that remain
    is_deleted: bool


class _Side:
    """Which words of one tree remain, and where its quotes stand."""

    def __init__(self, tree: FlatTree, parameters: Parameters) -> None:
        self.widths: list[int] = []
        self.quotes: list[_Quote] = []
        position = 0
        for index, (word, tag) in enumerate(tagged_words(tree)):
            is_deleted = tag in parameters.deleted
            if word in _QUOTES and tag in parameters.quote_labels:
                self.quotes.append(_Quote(index, position, is_deleted))
            self.widths.append(0 if is_deleted else 1)
            position += self.widths[-1]

    def restore(self, quote: _Quote) -> None:
        # In EVALB a restored quote moves on by one and still counts as deleted, so it can be
        # restored again, and then takes two positions.
        self.widths[quote.word] += 1
        for other in self.quotes:
            other.position += other.word >= quote.word


def _restore_quotes(gold: _Side, parse: _Side) -> None:
    """QUOTE_LABEL: put back a quote that one tree deletes and the other has as, say, a POS."""
    for parsed in parse.quotes:
        position = parsed.position
        for wanted in gold.quotes:
            if wanted.position != position or wanted.is_deleted == parsed.is_deleted:
                continue
            if wanted.is_deleted:
                gold.restore(wanted)
            else:
                parse.restore(parsed)
