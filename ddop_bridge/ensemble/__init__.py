"""Several voters on one sentence, with the tagger, the rescorer and their tuning."""

from ddop_bridge.models import MODELS

# What `--member` can name: a model, or a subclass of `VoterSettings` for a voter of another kind.
VOTERS = {
    **MODELS,
}

# Each entry is called as `train_ensemble` is.
PRESETS = {"paper": "ensemble.training:train_ensemble", "best": "ensemble.best:train_best"}

ENCODER_BATCH = 64  # sentences, among which an encoder finds several of each length
