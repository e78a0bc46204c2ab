"""The probability of a finished tree. `ddop score` and `--best` both get it from here."""

from collections.abc import Sequence

from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.retagging import Retagger
from ddop_bridge.grammar.tree_score import TreeScore
from ddop_bridge.prepare.blocks import split_tree, with_punctuation_lowered
from ddop_bridge.treebank.crossing import flatten, without_crossings
from ddop_bridge.treebank.full import FullTree
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import FlatTree


class ModelScorer:
    """Scores trees under a model's first grammar, with its tagger and without pruning."""

    def __init__(self, model: Ensemble) -> None:
        self._model, self._first = model, model.first
        self._retagger = Retagger(model.first.lexicon)

    def as_trained(self, tree: FullTree) -> FlatTree:
        """A clean tree in the shape that the grammar learned from."""
        if self._model.settings.crossing:
            return split_tree(with_punctuation_lowered(tree, self._first.profile))
        plain = without_crossings(tree) if tree.has_crossings() else tree
        return flatten(plain.root, lambda node: node.label)

    def lattice(self, sentence: Sentence) -> Lattice:
        """The weight of each tag of each word, as in parsing."""
        if not self._model.tagger:
            return self._first.lexicon.lattice(sentence)
        from ddop_bridge.ensemble.tagging import tagged_lattice

        return tagged_lattice(self._model.tagger, self._first, self._retagger, sentence)

    def of_one_sentence(self, trees: Sequence[FlatTree], sentence: Sentence) -> list[TreeScore]:
        """The scores of several trees over the same words."""
        return self._first.scorer.scores(trees, [self.lattice(sentence)] * len(trees))

    def of_own_words(self, trees: Sequence[FlatTree], tagged: bool) -> list[TreeScore]:
        """With `tagged`, a tree's tags count as given. A model of tags alone always has them."""
        tagged = tagged or self._first.lexicon.tags_only
        sentences = (Sentence(tree.leaves(), tree.tags() if tagged else None) for tree in trees)
        return self._first.scorer.scores(trees, list(map(self.lattice, sentences)))
