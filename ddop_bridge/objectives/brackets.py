"""Posteriors of the brackets and tags of debinarized trees, from one grammar or an ensemble."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.interface import Analysis, NodePosteriors
from ddop_bridge.ensemble.rescorer import Rescorer
from ddop_bridge.ensemble.rescorer_features import bracket_features
from ddop_bridge.ensemble.tagger_features import Hashes
from ddop_bridge.ensemble.voting import EnsembleAnalysis
from ddop_bridge.grammar.labels import INTERMEDIATE, LabelTable
from ddop_bridge.kernels.bare import bare
from ddop_bridge.kernels.jit import bare_kernel
from ddop_bridge.support.arrays import Flags, Floats, Ints, sums_by
from ddop_bridge.treebank.trees import ROOT

ROUNDING = 1e-9
_LEAST_POSTERIOR = 1e-5  # drops the root, of which rounding leaves a trace
_LEAST_DOUBT = 0.01  # the rescorer leaves alone what is nearer than this to 0 or 1
_START, _END, _CATEGORY, _EARLIER = range(4)
_POSTERIOR, _HEIGHT = range(2)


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
            mean = combined(table, analysis.weights[has_voted])
            return rescored(mean, analysis.labels.categories, analysis.forms, analysis.rescorer)
    return summed_brackets(analysis.labels, analysis.node_posteriors())


def ballots_of(analysis: EnsembleAnalysis) -> tuple[BracketPosteriors | None, Flags]:
    """The aligned posteriors of the grammars that have a parse, and which those are."""
    ballots = [summed_brackets(*vote) for vote in analysis.votes if vote]
    has_voted = np.array([vote is not None for vote in analysis.votes])
    return (aligned(ballots) if ballots else None), has_voted


def summed_brackets(labels: LabelTable, nodes: NodePosteriors) -> BracketPosteriors:
    length, room = int(nodes.end.max()), len(nodes.end)
    # One type for each, so that the kernel is compiled once.
    where = np.array([nodes.start, nodes.end, labels.category[nodes.label]], np.int32)
    weights = np.array([nodes.posterior, nodes.height], np.float64)
    found, sums = np.empty((4, room), np.int32), np.zeros((2, room))
    tags = np.zeros((length, len(labels.categories)))
    latest = np.zeros((length, length + 1), np.int32)
    count = _sum_nodes(room, where, weights, labels.category_index[ROOT], latest, found, sums, tags)
    (start, end, category, _), (posterior, height) = found[:, :count], sums[:, :count]
    return BracketPosteriors(start, end, category, posterior, height, tags)


@bare_kernel
def _sum_nodes(
    room: int,
    where: Ints,
    weights: Floats,
    root: int,
    latest: Ints,
    found: Ints,
    sums: Floats,
    tags: Floats,
) -> int:
    """Returns the number of brackets. Those of one span are chained from `latest`, each plus 1."""
    where, weights, latest, found, sums, tags = bare((where, weights, latest, found, sums, tags))
    count = kept = 0
    for node in range(room):
        start, end, category = where[_START, node], where[_END, node], where[_CATEGORY, node]
        posterior, height = weights[_POSTERIOR, node], weights[_HEIGHT, node]
        if end == start + 1 and height == 0:
            tags[start, category] += posterior
        elif category != INTERMEDIATE:
            bracket = latest[start, end] - 1
            while bracket >= 0 and found[_CATEGORY, bracket] != category:
                bracket = found[_EARLIER, bracket] - 1
            if bracket < 0:
                bracket, count = count, count + 1
                found[_START, bracket], found[_END, bracket] = start, end
                found[_CATEGORY, bracket], found[_EARLIER, bracket] = category, latest[start, end]
                latest[start, end] = count
            sums[_POSTERIOR, bracket] += posterior
            sums[_HEIGHT, bracket] += posterior * height
    for bracket in range(count):
        start, end, category = (
            found[_START, bracket],
            found[_END, bracket],
            found[_CATEGORY, bracket],
        )
        total = sums[_POSTERIOR, bracket]
        below_root = total - (end - start == len(tags) and category == root)
        if below_root > _LEAST_POSTERIOR:
            found[_START, kept], found[_END, kept], found[_CATEGORY, kept] = start, end, category
            sums[_POSTERIOR, kept], sums[_HEIGHT, kept] = below_root, sums[_HEIGHT, bracket] / total
            kept += 1
    return kept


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


def doubtful_brackets(
    posteriors: BracketPosteriors, categories: list[str], forms: Sequence[str]
) -> tuple[Ints, Hashes]:
    """Their places in `posteriors`, and their features."""
    places = np.flatnonzero(abs(posteriors.posterior - 0.5) < 0.5 - _LEAST_DOUBT)
    start, end, category = (column[places] for column in posteriors[:3])
    tags = [categories[tag] for tag in posteriors.tag_posterior.argmax(axis=1).tolist()]
    names = [categories[name] for name in category.tolist()]
    return places, bracket_features(forms, tags, start, end, names)


def rescored(
    posteriors: BracketPosteriors,
    categories: list[str],
    forms: Sequence[str],
    rescorer: Rescorer | None,
) -> BracketPosteriors:
    if rescorer is None:
        return posteriors
    places, hashes = doubtful_brackets(posteriors, categories, forms)
    posterior = posteriors.posterior.copy()
    posterior[places] = rescorer.rescored(hashes, posterior[places])
    return posteriors._replace(posterior=posterior)
