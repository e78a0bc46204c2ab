"""The steps from clean trees to the trees that a grammar is read from."""

from ddop_bridge.prepare.binarize import Binarization, binarize
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.vocabulary import Vocabulary
from ddop_bridge.support.errors import DdopError
from ddop_bridge.treebank.trees import Treebank


def advance_to_stage(
    clean: Treebank, stage: str, profile: Profile, binarization: Binarization, rare_below: int
) -> Treebank:
    if stage == "clean":
        return clean
    if stage == "binarized":
        return binarize(clean, binarization)
    if stage == "full":
        vocabulary = Vocabulary.learn(clean, profile, rare_below)
        return binarize(vocabulary.replace_words(clean), binarization)
    raise DdopError(f"unknown stage {stage!r}; choose from clean, binarized, full")
