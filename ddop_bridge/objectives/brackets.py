"""Posteriors of the brackets and tags of debinarized trees, from one grammar or an ensemble."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.interface import Analysis, NodePosteriors
from ddop_bridge.engines.votes import EnsembleAnalysis
from ddop_bridge.grammar.labels import INTERMEDIATE, LabelTable
from ddop_bridge.support.arrays import Flags, Floats, Ints, sums_by
from ddop_bridge.treebank.trees import ROOT

ROUNDING = 1e-9


class BracketPosteriors(NamedTuple):
    """An entry for each distinct bracket below the root."""

    start: Ints
    end: Ints
    category: Ints
    posterior: Floats  # its expected count, which passes 1 only if a unary chain repeats it
    height: Floats  # its mean place in the unary chain of its span, from the bottom
    tag_posterior: Floats  # by position and category


def bracket_posteriors(analysis: Analysis) -> BracketPosteriors:
    if isinstance(analysis, EnsembleAnalysis):
        table, has_voted = ballots_of(analysis)
        if table is not None and analysis.weights[has_voted].any():
            return combined(table, analysis.weights[has_voted])
    return summed_brackets(analysis.labels, analysis.node_posteriors())


def ballots_of(analysis: EnsembleAnalysis) -> tuple[BracketPosteriors | None, Flags]:
    """The aligned posteriors of the grammars that have a parse, and which those are."""
    ballots = [summed_brackets(*vote) for vote in analysis.votes if vote]
    has_voted = np.array([vote is not None for vote in analysis.votes])
    return (aligned(ballots) if ballots else None), has_voted


def summed_brackets(labels: LabelTable, nodes: NodePosteriors) -> BracketPosteriors:
    start, end, label, height, posterior = nodes
    length, categories = int(end.max()), len(labels.categories)
    category = labels.category[label]
    is_tag = (end - start == 1) & (height == 0)
    tag_places = start[is_tag] * categories + category[is_tag]
    tags = sums_by(tag_places, posterior[is_tag], length * categories).reshape(length, -1)

    shape = (length, length + 1, categories)
    phrase = np.flatnonzero(~is_tag & (category != INTERMEDIATE))
    keys = np.ravel_multi_index((start[phrase], end[phrase], category[phrase]), shape)
    keys, bracket = np.unique(keys, return_inverse=True)
    total = sums_by(bracket, posterior[phrase])
    mean_height = sums_by(bracket, (posterior * height)[phrase]) / np.maximum(total, 1e-300)
    total[keys == length * categories + labels.category_index[ROOT]] -= 1
    kept = total > 1e-5  # drops the root, of which rounding leaves a trace
    starts, ends, names = np.unravel_index(keys[kept], shape)
    return BracketPosteriors(starts, ends, names, total[kept], mean_height[kept], tags)


def aligned(ballots: Sequence[BracketPosteriors]) -> BracketPosteriors:
    """All their brackets, with a leading axis over the ballots on every posterior."""
    length, categories = ballots[0].tag_posterior.shape
    shape = (length, length + 1, categories)
    start, end, category, posterior, height = map(
        np.concatenate, list(zip(*ballots, strict=True))[:5]
    )
    keys, bracket = np.unique(
        np.ravel_multi_index((start, end, category), shape), return_inverse=True
    )
    table = np.zeros((len(ballots), len(keys)))
    voter = np.repeat(np.arange(len(ballots)), [len(one.start) for one in ballots])
    table[voter, bracket] = posterior
    mean_height = sums_by(bracket, posterior * height, len(keys)) / table.sum(axis=0)
    tags = np.stack([one.tag_posterior for one in ballots])
    starts, ends, names = np.unravel_index(keys, shape)
    return BracketPosteriors(starts, ends, names, table, mean_height, tags)


def combined(table: BracketPosteriors, weights: Floats) -> BracketPosteriors:
    shares = weights / weights.sum()
    return table._replace(
        posterior=shares @ table.posterior,
        tag_posterior=np.tensordot(shares, table.tag_posterior, 1),
    )
