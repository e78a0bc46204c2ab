"""Weights for explicit fragments (Sangati and Zuidema 2011, section 3.2)."""

import numpy as np

from ddop_bridge.grammar.rules import Rules
from ddop_bridge.grammar.training_data import TrainingData
from ddop_bridge.support.arrays import Floats, Ints


def relative_frequency(data: TrainingData, rules: Rules) -> Floats:
    """Equation 4, which is where every estimator starts."""
    return rules.fragment_log_weight


def normalised(data: TrainingData, weight: Floats, label: Ints) -> Floats:
    """Log probabilities that, with smoothing, sum to 1 for each root label (equation 2)."""
    total = np.bincount(label, weight, len(data.pcfg.label_frequency))
    with np.errstate(divide="ignore"):
        return np.log(weight * (data.smoothing.seen_share / total)[label])
