"""The brackets of a parse with their confidence."""

from collections import Counter
from dataclasses import replace
from itertools import accumulate

from ddop_bridge.api.result import Bracket, Parse, flat_tree_of, full_tree_of, shown_label
from ddop_bridge.engines.interface import Analysis, Found
from ddop_bridge.ensemble.pieces import Pieces
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.grammar.brackets import BracketPosteriors, summed_brackets
from ddop_bridge.objectives.confidence import (
    PhraseKey,
    Rating,
    phrases_by_node,
    rated,
    side_by_side,
)
from ddop_bridge.objectives.whole_phrases import blocks_of, has_gap, words_of
from ddop_bridge.treebank.crossing import resolve
from ddop_bridge.treebank.sentences import Sentence

_DIGITS = 6

_Shown = tuple[str, int, int]  # the label and the span of a phrase in `Parse.tree`


def with_confidence(
    parses: list[Parse], sentence: Sentence, found: Found | Pieces | None, model: Ensemble
) -> list[Parse]:
    """Parses of one sentence, rated by the posteriors of the search that they came from."""
    parts = found.parts if isinstance(found, Pieces) else [(sentence, found)]
    firsts = accumulate((len(piece.words) for piece, _ in parts), initial=0)
    searched = [(at, one.analysis) for at, (_, one) in zip(firsts, parts, strict=False) if one]
    posteriors = side_by_side((at, _posteriors(analysis)) for at, analysis in searched)
    calibration = model.calibration if all(one.used_posteriors for _, one in searched) else None
    # No search knows of the phrases across a cut, or in a flat piece. This is a rough count.
    unsearched = len(parts) - 1 + sum(len(piece.words) for piece, one in parts if not one)
    categories = model.first.grammar.labels.categories

    def rate(parse: Parse) -> Parse:
        shown, phrases = _phrases(parse, model.settings.annotates)
        rating = rated(phrases, posteriors, categories, model.settings.crossing)
        right, missed = calibration.applied(rating) if calibration else rating
        for label, start, end in sentence.constraints:
            if (given := (label, words_of(start, end))) in phrases:
                right[phrases.index(given)] = 1
        return _with_rating(parse, shown, phrases, Rating(right, missed + unsearched))

    return list(map(rate, parses))


def _with_rating(
    parse: Parse, shown: list[_Shown], phrases: list[PhraseKey], rating: Rating
) -> Parse:
    brackets, confidences = [], rating.right.round(_DIGITS).tolist()
    for place, (_, words), right in zip(shown, phrases, confidences, strict=True):
        brackets.append(Bracket(*place, right))
        if has_gap(words):
            brackets[-1].blocks = tuple(blocks_of(words))
    expected_f1 = round(rating.expected_f1(), _DIGITS)
    return replace(parse, _brackets=tuple(brackets), _confidence=expected_f1)


def _posteriors(analysis: Analysis) -> BracketPosteriors:
    """An objective that did without an ensemble's voters is rated without them too."""
    return analysis.used_posteriors or summed_brackets(analysis.labels, analysis.node_posteriors())


def _phrases(parse: Parse, is_annotated: bool) -> tuple[list[_Shown], list[PhraseKey]]:
    """In the preorder of `Parse.tree`, which shows one block of a phrase with a gap."""
    if not is_annotated:
        flat = flat_tree_of(parse)
        nodes = zip(flat.labels, flat.words, flat.spans(), strict=True)
        shown = [(label, *span) for label, word, span in nodes if word is None][1:]
        return shown, [(label, words_of(start, end)) for label, start, end in shown]
    tree = full_tree_of(parse)
    if has_crossings := tree.has_crossings():
        tree = tree.copy()
    whole = phrases_by_node(tree)
    if has_crossings:
        resolve(tree, Counter())
    kept = [node for node in tree.nodes() if node in whole]
    shown = [(shown_label(node, tree), node.start, node.stop) for node in kept]
    return shown, [whole[node] for node in kept]
