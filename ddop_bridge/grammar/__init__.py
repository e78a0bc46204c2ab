"""Estimators, the trained model and its file."""

# A builder takes the `TrainingData` and returns the `Extracted` rules and their weights.
MODELS = {
    "double-dop": "grammar.double_dop:build",
    "pcfg": "grammar.double_dop:build_pcfg",
}

# An estimator weights explicit fragments. The weights are then normalised per root label.
ESTIMATORS = {
    "rfe": "grammar.estimators:relative_frequency",
    "ewe": "grammar.estimators:equal_weights",
    "ml": "grammar.estimators:maximum_likelihood",
}
