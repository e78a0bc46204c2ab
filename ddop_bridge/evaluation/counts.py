"""The table of counts per sentence, from which every score, interval and test derives."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddop_bridge.evaluation.brackets import NOTHING, ScoredTree, crossing_count, matches
from ddop_bridge.evaluation.extras import FUNCTIONS, Extra, extra_counts, right_functions
from ddop_bridge.evaluation.parameters import Parameters
from ddop_bridge.support.arrays import Flags


class Status(IntEnum):
    PARSED = 0
    FAILED = 1  # a tree is empty: it is scored, and everything in it is wrong
    SKIPPED = 2  # EVALB leaves it out, because no word of the parse remains
    ERROR = 3  # EVALB leaves it out, because the remaining words differ


class Pair(NamedTuple):
    """A gold tree and its parse, with everything deleted that does not count."""

    status: Status
    length: int  # of the gold sentence, with its punctuation
    gold: ScoredTree = NOTHING
    parse: ScoredTree = NOTHING


class _Row(NamedTuple):
    status: int
    length: int
    scored: int  # 1, or 0 where EVALB leaves the sentence out
    gold: int  # brackets
    parsed: int
    matched: int
    exact: int
    crossing: int
    words: int  # without the deleted ones
    right_tags: int


_FLAGS = ("is_gold", "matched", "has_gap", "right_function")
_BRACKET = np.dtype([("sentence", "i4"), ("label", "i4"), *((name, "?") for name in _FLAGS)])


@dataclass(frozen=True, eq=False)
class CountTable:
    sentences: NDArray[np.void]  # a record per sentence, with the fields of `_Row` and `extras`
    brackets: NDArray[np.void]  # a record per bracket of either side, with those of `_BRACKET`
    labels: list[str]
    extras: tuple[Extra, ...] = ()

    @classmethod
    def from_pairs(
        cls, pairs: Iterable[Pair], parameters: Parameters, extras: tuple[Extra, ...] = ()
    ) -> "CountTable":
        label_ids: dict[str, int] = defaultdict(count().__next__)
        rows = []
        brackets = []
        for sentence, pair in enumerate(pairs):
            partner = matches(pair.gold.brackets, pair.parse.brackets, parameters.brackets_agree)
            more = extra_counts(extras, pair.gold, pair.parse, partner)
            rows.append((*_row(pair, len(partner), parameters), *more))
            right = right_functions(pair.gold, pair.parse, partner) if FUNCTIONS in extras else {}
            for is_gold, side, found, agreed in (
                (True, pair.gold, set(partner), set(right)),
                (False, pair.parse, set(partner.values()), set(right.values())),
            ):
                brackets += [
                    (sentence, label_ids[label], is_gold, index in found, gaps > 0, index in agreed)
                    for index, (label, _, _, gaps, _) in enumerate(side.brackets)
                ]
        names = [*_Row._fields, *(name for extra in extras for name in extra.counts)]
        sentences = np.array(rows, [(name, np.int64) for name in names])
        return cls(sentences, np.array(brackets, _BRACKET), list(label_ids), extras)

    def __len__(self) -> int:
        return len(self.sentences)

    def select(self, chosen: Flags) -> "CountTable":
        """The table of the chosen sentences alone."""
        brackets = self.brackets[chosen[self.brackets["sentence"]]]
        brackets["sentence"] = (np.cumsum(chosen) - 1)[brackets["sentence"]]
        return CountTable(self.sentences[chosen], brackets, self.labels, self.extras)


def _row(pair: Pair, matched: int, parameters: Parameters) -> _Row:
    gold, parse = pair.gold, pair.parse
    is_parsed = pair.status is Status.PARSED
    length = max((bracket.end for bracket in gold.brackets + parse.brackets), default=0)
    return _Row(
        status=pair.status,
        length=pair.length,
        scored=is_parsed or pair.status is Status.FAILED,
        gold=len(gold.brackets),
        parsed=len(parse.brackets),
        matched=matched,
        exact=is_parsed and matched == len(gold.brackets) == len(parse.brackets),
        crossing=crossing_count(gold.brackets, parse.brackets, length),
        words=len(gold.words),
        right_tags=sum(map(parameters.labels_agree, gold.tags, parse.tags)),
    )
