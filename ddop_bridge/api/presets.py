"""Presets: whole recipes for training, behind one name."""

from ddop_bridge.models.settings import TrainingSettings
from ddop_bridge.models.training import train_model
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.storage.model import Model
from ddop_bridge.treebank.trees import Treebank


def train_preset(
    clean: Treebank, profile: Profile, settings: TrainingSettings, jobs: int | None = None
) -> Model:
    if settings.preset == "best":
        from ddop_bridge.ensemble.best import train_best

        return train_best(clean, profile, settings, jobs)
    return train_model(clean, profile, settings, jobs)
