"""What the brackets that a user gives with a sentence mean to one grammar."""

from collections.abc import Collection, Sequence

import numpy as np

from ddop_bridge.forest.chart import ADMITS, REQUIRED_END, REQUIRED_START
from ddop_bridge.grammar.labels import INTERMEDIATE
from ddop_bridge.grammar.rules import Grammar
from ddop_bridge.prepare.block_labels import Block, block_label, read_block
from ddop_bridge.support.arrays import Ints, sums_by
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.constraints import AS_A_WORD, check_nesting, described
from ddop_bridge.treebank.sentences import ANY_LABEL, Constraint, Sentence
from ddop_bridge.treebank.trees import NO_WORD, ROOT
from ddop_bridge.treebank.writing import escape_word


def admits(label: str, category: str) -> bool:
    """Whether a phrase of this category meets a constraint. A block of a phrase is no phrase."""
    if label == ANY_LABEL:
        return category != ROOT and not read_block(category).number
    return category == label


def required_table(constraints: Sequence[Constraint], categories: list[str]) -> Ints:
    """Constraints in preorder as the table that `forest.chart` describes."""
    table = np.zeros((len(constraints), ADMITS + len(categories)), np.int32)
    for row, (label, start, end) in zip(table, reversed(constraints), strict=True):
        row[REQUIRED_START], row[REQUIRED_END] = start, end
        row[ADMITS:] = [admits(label, category) for category in categories]
    return table


class ConstraintChecker:
    """Checks typed brackets against a model's labels, and sorts them into phrases and tags.

    `functions` are those that the model gives. With `crossing`, its labels are those of blocks.
    """

    def __init__(self, grammar: Grammar, functions: Collection[str | None], crossing: bool) -> None:
        labels, pcfg = grammar.labels, grammar.pcfg
        category, count = labels.category[pcfg.parent], pcfg.label_frequency[pcfg.parent]

        def frequencies(is_tag: bool) -> dict[str, float]:
            own = (category != INTERMEDIATE) & ((pcfg.word != NO_WORD) == is_tag)
            totals = sums_by(category[own], (count * pcfg.probability)[own], len(labels.categories))
            return {name: n for name, n in zip(labels.categories, totals, strict=True) if n}

        self._tags, self._phrases = frequencies(True), frequencies(False)
        self._phrases.pop(ROOT, None)
        self._functions, self._crossing = functions, crossing

    @property
    def commonest_phrase(self) -> str:
        """The label for a bracket of any label, where nothing else is known."""
        whole = [name for name in self._phrases if admits(ANY_LABEL, name)]
        return max(whole, key=self._phrases.__getitem__, default=ANY_LABEL)

    def checked(self, sentence: Sentence) -> Sentence:
        """The sentence as the parser takes it. Raises if no tree of the model can be like that."""
        check_nesting(sentence)
        typed, words = list(sentence.constraints), sentence.words
        if typed and typed[0] == (ROOT, 0, len(words)):
            del typed[0]
        tags = list(sentence.tags or [None] * len(words))
        phrases, functions, below = [], [], None
        for one in reversed(typed):
            label, function = self._split(escape_word(one.label))
            phrase = self._as_phrase(label)
            is_lowest = one.end - one.start == 1 and one[1:] != below
            may_be_tag = is_lowest and tags[one.start] in (None, ANY_LABEL, label)
            if may_be_tag and self._tags.get(label, 0) > self._phrases.get(phrase, 0):
                tags[one.start] = label
            elif phrase in self._phrases or label == ANY_LABEL:
                phrases.append(one._replace(label=phrase))
            else:
                raise DdopError(f"in {described(one, words)}, {self._fault(label, one)}")
            if function:
                functions.append((one._replace(label=label), function))
            below = one[1:]
        given = tags if any(tags) else None
        return sentence._replace(tags=given, constraints=phrases[::-1], functions=functions[::-1])

    def _as_phrase(self, label: str) -> str:
        return block_label(Block(label)) if self._crossing else label

    def _is_known(self, label: str) -> bool:
        return label in self._tags or self._as_phrase(label) in self._phrases

    def _split(self, label: str) -> tuple[str, str | None]:
        """A category may have a hyphen too, so the model's own labels say where it ends."""
        if not self._is_known(label):
            for function in filter(None, self._functions):
                category = label.removesuffix(f"-{function}")
                if self._is_known(category):
                    return category, function
        return label, None

    def _fault(self, label: str, one: Constraint) -> str:
        if label == ROOT:
            return f"{ROOT} is the root, so it must be around the whole sentence"
        if label not in self._tags:
            return f"training never saw the label; {ANY_LABEL} stands for any, and {AS_A_WORD}"
        if one.end - one.start > 1:
            return "the label is a tag, which holds just one word"
        return "the label is a tag, and the word has another tag or bracket directly around it"
