"""The result for one sentence."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from ddop_bridge.grammar.tree_score import TreeScore
from ddop_bridge.prepare.heads import mark_heads
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.crossing import flatten, without_crossings
from ddop_bridge.treebank.dependencies import dependencies_of
from ddop_bridge.treebank.formats import WRITERS
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.nltk_trees import to_nltk
from ddop_bridge.treebank.trees import FlatTree
from ddop_bridge.treebank.writers.bracketing import penn_label
from ddop_bridge.treebank.writers.spelling import label_of
from ddop_bridge.treebank.writing import format_tree

_UNDERIVED = TreeScore(-math.inf, "no grammar parsed the sentence as a whole")
_UNDERFLOW = "it is too small for a floating-point number; see log_probability"


class _BracketFields(NamedTuple):
    label: str
    start: int  # words count from 0
    end: int  # one past its last word
    confidence: float


class Bracket(_BracketFields):
    """A phrase of a parse, with the probability that its category and its words are right."""

    # If it has a gap: the start and end of each run of its words. `Parse.tree` shows one of them.
    blocks: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, repr=False)
class Parse:
    """The result for one sentence. `str` gives the line that `ddop parse` prints.

    It needs no parser, so it can be kept, copied and pickled.
    """

    _flat: FlatTree
    _score: Callable[[], TreeScore] | None = field(default=None, compare=False)
    fallback: str | None = None
    _found_log_probability: float = -math.inf  # the sum over the derivations that were found
    summed_derivations: int | None = None  # their number, if they are just the k best
    _profile: Profile | None = field(default=None, compare=False)  # for its head rules
    _full: FullTree | None = field(default=None, compare=False)  # with crossings or functions
    _brackets: tuple[Bracket, ...] = field(default=(), compare=False)
    _confidence: float = field(default=0.0, compare=False)
    _offsets: tuple[tuple[int, int], ...] | None = field(default=None, compare=False)
    _parses: tuple["Parse", ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        total = self.sentence_log_probability
        return f"Parse(fallback={self.fallback!r}, sentence_log_probability={total!r})"

    def __str__(self) -> str:
        return format_tree(self._in_brackets)

    def _repr_svg_(self) -> str | None:
        from ddop_bridge.api.drawing import drawn

        return drawn(self)

    def __getstate__(self) -> dict[str, Any]:
        rows = self._full and _as_rows(self._full)  # linked nodes can be too deep for pickle
        score = self._score and partial(TreeScore, *self._scored)
        return {**vars(self), "_score": score, "_full": rows}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _full=state["_full"] and _from_rows(state["_full"]))

    @property
    def tree(self) -> Any:
        """An `nltk.Tree`, with the words as they were given. It has no crossing branches."""
        return to_nltk(self._in_brackets)

    @property
    def offsets(self) -> list[tuple[int, int]] | None:
        """If it is from raw text: each word's start and end in the characters of that text."""
        return None if self._offsets is None else list(self._offsets)

    @property
    def brackets(self) -> list[Bracket]:
        """The phrases of `tree` below the root, in preorder: label, start, end and confidence."""
        return list(self._brackets)

    @property
    def confidence(self) -> float:
        """The F1 that the tree can expect against the right one, from 0 to 1."""
        return self._confidence

    @property
    def parses(self) -> list["Parse"]:
        """From a parser with `best=N`: up to N distinct trees, the likeliest first."""
        return list(self._parses)

    @property
    def dependencies(self) -> list[tuple[int, str]]:
        """For each word, its head's number and its relation. Words count from 1; 0 is the root."""
        return dependencies_of(full_tree_of(self, with_heads=True))

    def format(self, name: str) -> str:
        """The tree as a whole file in one of the formats of `convert`, such as "export"."""
        if name not in list(WRITERS):
            raise DdopError(f"unknown format {name!r}; choose from {', '.join(WRITERS)}")
        writer = WRITERS[name]
        return writer.HEADER + written(self, name, Counter()) + writer.FOOTER

    @cached_property
    def _in_brackets(self) -> FlatTree:
        if not self._full:
            return self._flat
        tree = without_crossings(self._full) if self._full.has_crossings() else self._full
        return flatten(tree.root, lambda node: shown_label(node, tree))

    @cached_property
    def _scored(self) -> TreeScore:
        return self._score() if self._score else _UNDERIVED

    @property
    def log_probability(self) -> float:
        """The natural logarithm of `probability`, which underflows on long sentences."""
        return self._scored.log_probability

    @property
    def why_zero(self) -> str | None:
        """If `probability` is 0, a sentence that tells a person why. Otherwise None."""
        return self._scored.why_zero or (None if self.probability else _UNDERFLOW)

    @property
    def sentence_log_probability(self) -> float:
        """The log of the sum over all trees, or only over `summed_derivations` derivations."""
        found = self._found_log_probability
        if self.summed_derivations is None and self.log_probability > found + 1e-9:
            return self.log_probability  # pruning cut some of this tree's own derivations
        return found

    @property
    def probability(self) -> float:
        """Of the tree, over all its derivations. 0 if the model cannot derive it."""
        return math.exp(self.log_probability)


def shown_label(node: Node, tree: FullTree) -> str:
    """A node's label as `Parse.tree` has it, with any function."""
    return penn_label(node, label_of(node, tree))


def flat_tree_of(parse: Parse) -> FlatTree:
    """A parse's tree as the objective chose it. An attribute would be public for ever."""
    return parse._flat


def shown_tree_of(parse: Parse) -> FlatTree:
    """A parse's tree as `Parse.tree` has it."""
    return parse._in_brackets


def full_tree_of(parse: Parse, with_heads: bool = False) -> FullTree:
    """A parse's tree with any crossings and functions. Heads that it lacks come from rules."""
    if parse._full and (not with_heads or any(node.is_head for node in parse._full.root.children)):
        return parse._full
    tree = parse._full.copy() if parse._full else FullTree.from_flat(parse._flat)
    if with_heads and parse._profile:
        mark_heads(tree, parse._profile)
    return tree


def written(parse: Parse, name: str, losses: Counter[str], number: int = 1) -> str:
    """One sentence's part of a file in a treebank format. `number` is its place there."""
    if name == "bracket" and not parse._full:  # the usual case, which needs no object per node
        return f"{parse}\n"
    tree = replace(full_tree_of(parse, with_heads=name == "conllu"), number=number)
    text = WRITERS[name].write(tree, losses)
    if name == "conllu":  # turning phrases into one dependency tree is just what was asked for
        del losses[WRITERS[name].PHRASES], losses[WRITERS[name].ROOTS]
    return text


def extra_keys_of(parse: Parse) -> dict[str, Any]:
    """What a line of JSON adds for a model with crossings or functions."""
    if not parse._full:
        return {}
    return {
        "discbracket": written(parse, "discbracket", Counter()).removesuffix("\n"),
        "dependencies": parse.dependencies,
    }


def _as_rows(tree: FullTree) -> list[tuple[Any, ...]]:
    place = {node: index for index, node in enumerate(tree.nodes())}
    return [
        (
            node.label,
            node.word,
            node.is_head,
            node.function,
            node.start,
            node.parent and place[node.parent],
        )
        for node in place
    ]


def _from_rows(rows: list[tuple[Any, ...]]) -> FullTree:
    nodes: list[Node] = []
    for label, word, is_head, function, start, parent in rows:
        nodes.append(Node(label, word, is_head, function=function, start=start))
        if parent is not None:
            nodes[parent].children.append(nodes[-1])
    words = sorted((node for node in nodes if node.word is not None), key=lambda node: node.start)
    tree = FullTree(nodes[0], words)
    tree.arrange()
    return tree
