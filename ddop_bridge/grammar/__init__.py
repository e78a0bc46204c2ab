"""Estimators, the trained model and its file."""

# A builder takes the `TrainingData` and returns the `Extracted` rules and their weights.
MODELS = {
    "double-dop": "grammar.double_dop:build",
    "pcfg": "grammar.double_dop:build_pcfg",
    "dop1": "grammar.dop1.model:build",
    "goodman": "grammar.goodman.reduction:build",
    "pdop": "grammar.pdop.model:build",
}

# These weight explicit fragments. The weights are then normalised per root label.
EXPLICIT_ESTIMATORS = {
    "rfe": "grammar.estimators:relative_frequency",
    "ewe": "grammar.estimators:equal_weights",
    "ml": "grammar.estimators:maximum_likelihood",
}

# These weight the nodes of the treebank.
GOODMAN_ESTIMATORS = {
    "rfe": "grammar.goodman.weights:relative_frequency",
    "ewe": "grammar.goodman.weights:equal_weights",
    "bod01": "grammar.goodman.weights:bod01",
    "bonnema": "grammar.goodman.weights:bonnema",
}

ESTIMATORS = tuple(EXPLICIT_ESTIMATORS | GOODMAN_ESTIMATORS)

PRESETS = ("paper", "best")
SPLITTERS = ("builtin", "berkeley")

# Further arrays that a model may keep. Each entry is a NamedTuple of arrays, whose method
# `check` takes the `Grammar` and raises ValueError if they do not fit it.
EXTRAS = {
    "substates": "grammar.splitting:Substates",
    "tagger": "refine.tagger:Tagger",
    "rescorer": "refine.rescorer:Rescorer",
    "voting": "grammar.members:Voting",
    "subtrees": "grammar.subtrees:Subtrees",
    "frequencies": "grammar.goodman.frequencies:Frequencies",
}
