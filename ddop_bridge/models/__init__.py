"""Estimators, the trained model and its file."""

# A builder takes the `TrainingData` and returns the `Extracted` rules and their weights.
MODELS = {
    "double-dop": "models.double_dop.model:build",
    "pcfg": "models.double_dop.model:build_pcfg",
    "dop1": "models.dop1.model:build",
    "goodman": "models.goodman.reduction:build",
    "pdop": "models.pdop.model:build",
}

# These weight explicit fragments. The weights are then normalised per root label.
EXPLICIT_ESTIMATORS = {
    "rfe": "models.estimators:relative_frequency",
    "ewe": "models.estimators:equal_weights",
    "ml": "models.estimators:maximum_likelihood",
}

# These weight the nodes of the treebank.
GOODMAN_ESTIMATORS = {
    "rfe": "models.goodman.weights:relative_frequency",
    "ewe": "models.goodman.weights:equal_weights",
    "bod01": "models.goodman.weights:bod01",
    "bonnema": "models.goodman.weights:bonnema",
}

ESTIMATORS = tuple(EXPLICIT_ESTIMATORS | GOODMAN_ESTIMATORS)

PRESETS = ("paper", "best")
SPLITTERS = ("builtin", "berkeley")

# Further arrays that a model may keep. Each entry is a NamedTuple of arrays, whose method
# `check` takes the `Grammar` and raises ValueError if they do not fit it.
EXTRAS = {
    "substates": "models.latent.splitting:Substates",
    "tagger": "ensemble.tagger:Tagger",
    "rescorer": "ensemble.rescorer:Rescorer",
    "voting": "ensemble.settings:Voting",
    "subtrees": "models.subtrees:Subtrees",
    "frequencies": "models.goodman.frequencies:Frequencies",
}
