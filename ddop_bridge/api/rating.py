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

_DIGITS = 6

_Shown = tuple[str, int, int]  # the label and the span of a phrase in `Parse.tree`


def with_confidence(parse: Parse, found: Found | Pieces | None, model: Ensemble) -> Parse:
    """The parse, rated by the posteriors of the search that it was chosen from."""
    if not (analyses := _analyses(found)):
        return parse
    shown, phrases = _phrases(parse, model.settings.annotates)
    posteriors = side_by_side((first, _posteriors(one)) for first, one in analyses)
    categories = model.first.grammar.labels.categories
    rating = rated(phrases, posteriors, categories, model.settings.crossing)
    if model.calibration and all(one.used_posteriors for _, one in analyses):
        rating = model.calibration.applied(rating)
    if isinstance(found, Pieces):
        rating = _with_losses_at_cuts(rating, found)
    brackets, confidences = [], rating.right.round(_DIGITS).tolist()
    for place, (_, words), right in zip(shown, phrases, confidences, strict=True):
        brackets.append(Bracket(*place, right))
        if has_gap(words):
            brackets[-1].blocks = tuple(blocks_of(words))
    expected_f1 = round(rating.expected_f1(), _DIGITS)
    return replace(parse, _brackets=tuple(brackets), _confidence=expected_f1)


def _analyses(found: Found | Pieces | None) -> list[tuple[int, Analysis]]:
    """Each with the position of its first word."""
    if not isinstance(found, Pieces):
        return [(0, found.analysis)] if found else []
    firsts = accumulate((len(piece.words) for piece, _ in found.parts), initial=0)
    return [(at, one.analysis) for at, (_, one) in zip(firsts, found.parts, strict=False) if one]


def _posteriors(analysis: Analysis) -> BracketPosteriors:
    """An objective that did without an ensemble's voters is rated without them too."""
    return analysis.used_posteriors or summed_brackets(analysis.labels, analysis.node_posteriors())


def _with_losses_at_cuts(rating: Rating, pieces: Pieces) -> Rating:
    """No piece knows of what crosses a cut, or lies in a flat piece. This is a rough count."""
    flat_words = sum(len(piece.words) - 1 for piece, found in pieces.parts if not found)
    return rating._replace(missed=rating.missed + len(pieces.parts) - 1 + flat_words)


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
