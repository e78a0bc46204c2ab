"""The four main measures, as functions of summed counts, for one corpus or many resamples."""

import numpy as np
from numpy.typing import ArrayLike

from ddop_bridge.evaluation.counts import CountTable
from ddop_bridge.support.arrays import Floats

_COLUMNS = ("gold", "parsed", "matched", "exact", "scored")


def percent(part: ArrayLike, whole: ArrayLike) -> Floats:
    """Elementwise, and 0 where `whole` is 0."""
    return 100.0 * np.asarray(part) / np.maximum(whole, 1)


def harmonic_mean(precision: Floats, recall: Floats) -> Floats:
    total = precision + recall
    return 2 * precision * recall / np.where(total > 0, total, 1)


def addends(table: CountTable) -> Floats:
    """A row per sentence. Any sum of rows is an argument for `measures`."""
    return np.column_stack([table.sentences[name] for name in _COLUMNS]).astype(np.float64)


def measures(sums: Floats) -> dict[str, Floats]:
    gold, parsed, matched, exact, scored = sums.T
    precision, recall = percent(matched, parsed), percent(matched, gold)
    return {
        "f1": harmonic_mean(precision, recall),
        "precision": precision,
        "recall": recall,
        "exact": percent(exact, scored),
    }
