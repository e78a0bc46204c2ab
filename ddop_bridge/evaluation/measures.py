"""The measures, as functions of summed counts, for one corpus or many resamples."""

import numpy as np
from numpy.typing import ArrayLike

from ddop_bridge.evaluation.counts import CountTable
from ddop_bridge.evaluation.extras import GAPS, Extra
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
    columns = [table.sentences[name] for name in _columns(table.extras)]
    return np.column_stack(columns).astype(np.float64)


def measures(sums: Floats, extras: tuple[Extra, ...] = ()) -> dict[str, Floats]:
    """The four main measures, and those of the table's `extras`."""
    total = dict(zip(_columns(extras), sums.T, strict=True))

    def rate(part: str, whole: str) -> Floats:
        return percent(total[part], total[whole])

    precision, recall = rate("matched", "parsed"), rate("matched", "gold")
    found = {
        "f1": harmonic_mean(precision, recall),
        "precision": precision,
        "recall": recall,
        "exact": rate("exact", "scored"),
    }
    for extra in extras:
        rates = {name: rate(*counts) for name, counts in extra.rates.items()}
        if extra is GAPS:
            found["gap_f1"] = harmonic_mean(rates["gap_precision"], rates["gap_recall"])
        found |= rates
    return found


def _columns(extras: tuple[Extra, ...]) -> list[str]:
    return [*_COLUMNS, *(name for extra in extras for name in extra.counts)]
