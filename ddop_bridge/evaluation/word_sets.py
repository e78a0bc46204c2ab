"""Scoring trees that keep crossing branches and functions: a bracket covers a set of words."""

from ddop_bridge.evaluation.brackets import Bracket, ScoredTree
from ddop_bridge.evaluation.counts import Pair, Status
from ddop_bridge.evaluation.parameters import Parameters
from ddop_bridge.treebank.full import FullTree, Node
from ddop_bridge.treebank.trees import ROOT
from ddop_bridge.treebank.writing import escape_word


def word_set_pair(gold: FullTree, parse: FullTree, parameters: Parameters) -> Pair:
    """Both trees are clean, and they have the same words unless one is empty."""
    tags = [escape_word(word.label) for word in gold.words]
    length = sum(tag not in parameters.deleted_for_length for tag in tags)
    deleted_nodes = set(gold.root.children) if parameters.deletes_root_words else set()
    kept = [
        position
        for position, (word, tag) in enumerate(zip(gold.words, tags, strict=True))
        if tag not in parameters.deleted
        and word.word not in parameters.deleted_words
        and word not in deleted_nodes
    ]
    deleted = parameters.deleted_phrases() | {ROOT}
    wanted = _scored(gold, kept, deleted)
    if not gold.words or not parse.words:
        return Pair(Status.FAILED, length, wanted)
    return Pair(Status.PARSED, length, wanted, _scored(parse, kept, deleted))


def _scored(tree: FullTree, kept: list[int], deleted: frozenset[str]) -> ScoredTree:
    """Only the words at the positions `kept` remain, so a deleted word leaves no gap."""
    words = [tree.words[position] for position in kept]
    # Per node its first word, and a bit for each of its words from there on.
    covered = {word: (position, 1) for position, word in enumerate(words)}
    brackets = []
    for node in reversed(list(tree.nodes())):
        parts = [covered[child] for child in node.children if child in covered]
        if not parts or node is tree.root:
            continue
        start = min(parts)[0]
        bits = sum(part << (first - start) for first, part in parts)
        covered[node] = start, bits
        if (label := escape_word(node.label)) not in deleted:
            width = bits.bit_length()
            gaps = (1 << width) - 1 - bits
            brackets.append(Bracket(label, start, start + width, gaps, _function(node)))
    return ScoredTree(
        [word.word or "" for word in words],
        [escape_word(word.label) for word in words],
        brackets[::-1],
        [_function(word) for word in words],
    )


def _function(node: Node) -> str | None:
    return escape_word(node.function or "") if node.has_function() else None
