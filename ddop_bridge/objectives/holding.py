"""The last word on a sentence's constraints, for all that does not keep to them by itself.

A grammar's forest has only trees that meet them. A voter that is no grammar, an objective that
drops doubtful brackets, and a flat tree do not.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from ddop_bridge.engines.interface import Analysis
from ddop_bridge.grammar.brackets import BracketPosteriors, summed_brackets
from ddop_bridge.grammar.constraints import admits
from ddop_bridge.grammar.lexicon import Lexicon
from ddop_bridge.objectives.bracketing import Bracketing
from ddop_bridge.support.arrays import Flags, Ints
from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.sentences import ANY_LABEL, Constraint, Sentence

Span = tuple[int, int]


def held_posteriors(
    posteriors: BracketPosteriors, sentence: Sentence, lexicon: Lexicon
) -> BracketPosteriors:
    """A vote in which the given brackets and tags are certain, and no bracket crosses one."""
    labels, tags = lexicon.grammar.labels, posteriors.tag_posterior.copy()
    for position, tag in enumerate(sentence.tags or []):
        if tag in lexicon.tags:
            tags[position] = np.arange(tags.shape[1]) == lexicon.tags[tag]
    fits = ~_crossing(posteriors.start, posteriors.end, sentence.constraints)
    start, end, category = (column[fits] for column in posteriors[:3])
    posterior, height = posteriors.posterior[fits], posteriors.height[fits]
    for (label, first, last), copies in Counter(sentence.constraints).items():
        is_admitted = np.array([admits(label, name) for name in labels.categories])
        own = np.flatnonzero((start == first) & (end == last) & is_admitted[category])
        if (total := posterior[own].sum()) > 0:
            posterior[own] = np.maximum(posterior[own], posterior[own] / total * copies)
        elif label != ANY_LABEL:
            added = first, last, labels.category_index[label], copies, 0
            start, end, category, posterior, height = map(
                np.append, (start, end, category, posterior, height), added
            )
    return BracketPosteriors(start, end, category, posterior, height, tags)


def held(
    bracketing: Bracketing, constraints: Sequence[Constraint], analysis: Analysis | None,
    commonest: str,
) -> Bracketing:  # fmt: skip
    """The tree with every constraint, and without what crosses one.

    A missing bracket of any label gets the likeliest in `analysis`, or else `commonest`.
    """
    start, end = np.array([one[:2] for one in bracketing.brackets], int).reshape(-1, 2).T
    chains: dict[Span, list[str]] = defaultdict(list)
    for bracket in compress(bracketing.brackets, ~_crossing(start, end, constraints)):
        chains[bracket[:2]].append(bracket[2])
    wanted: dict[Span, list[str]] = defaultdict(list)
    for one in constraints:
        wanted[one.start, one.end].append(one.label)
    unmet = [span for span, labels in wanted.items() if not _meets(chains[span], labels)]
    if unmet:
        likeliest = _likeliest_labels(analysis, commonest)
        chains |= {span: _mended(chains[span], wanted[span], likeliest(span)) for span in unmet}
    preorder = sorted(chains, key=lambda span: (span[0], -span[1]))
    brackets = [(*span, name) for span in preorder for name in chains[span]]
    return Bracketing(bracketing.tags, brackets)


def give_functions(tree: FullTree, functions: Sequence[tuple[Constraint, str]]) -> None:
    """Overrule the labeller where a constraint's label was typed with a function."""
    waiting: dict[tuple[str, int, int], list[str]] = defaultdict(list)
    for constraint, function in reversed(functions):
        waiting[constraint].append(function)
    for node in tree.nodes():
        if own := waiting.get((node.label, node.start, node.stop)):
            node.function = own.pop()


def _crossing(start: Ints, end: Ints, constraints: Sequence[Constraint]) -> Flags:
    crosses = np.zeros(len(start), bool)
    for _, first, last in constraints if len(start) else ():
        crosses |= (start < first) & (first < end) & (end < last)
        crosses |= (first < start) & (start < last) & (last < end)
    return crosses


def _meets(chain: list[str], wanted: list[str]) -> bool:
    """Whether the unary chain has the wanted labels, in their order."""
    rest = iter(chain)
    return all(any(admits(label, name) for name in rest) for label in wanted)


def _mended(chain: list[str], wanted: list[str], likeliest: list[str]) -> list[str]:
    """The wanted labels in their order, below what else the chain has."""
    spare = list((Counter(chain) - Counter(wanted)).elements())
    mended = list(wanted)
    for place, label in enumerate(wanted):
        if label == ANY_LABEL:
            unused = [name for name in (*spare, *likeliest) if name not in mended]
            mended[place] = next((name for name in unused if admits(label, name)), likeliest[-1])
            if mended[place] in spare:
                spare.remove(mended[place])
    return spare + mended


def _likeliest_labels(analysis: Analysis | None, commonest: str) -> Callable[[Span], list[str]]:
    """Gives the categories of a span, the likeliest first, and at the end `commonest`."""
    if analysis is None:
        return lambda span: [commonest]
    labels = analysis.labels  # an objective that did without the voters need not wait for them now
    posteriors = analysis.used_posteriors or summed_brackets(labels, analysis.node_posteriors())

    def of(span: Span) -> list[str]:
        own = np.flatnonzero((posteriors.start == span[0]) & (posteriors.end == span[1]))
        own = own[np.argsort(-posteriors.posterior[own], kind="stable")]
        return [*(labels.categories[category] for category in posteriors.category[own]), commonest]

    return of
