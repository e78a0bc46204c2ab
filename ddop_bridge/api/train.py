"""Training from Python."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from ddop_bridge.api.prepare import TreesOrPaths, as_clean_treebank
from ddop_bridge.api.presets import train_preset
from ddop_bridge.models.settings import TrainingSettings, default_binarization
from ddop_bridge.prepare.profile import DEFAULT_PROFILE, load_profile
from ddop_bridge.storage.model import Model
from ddop_bridge.support.files import PathLike
from ddop_bridge.treebank.sources import ReadOptions


def train(
    trees_or_paths: TreesOrPaths,
    *,
    preset: str = "paper",
    model: str = "double-dop",
    estimator: str = "rfe",
    profile: PathLike = DEFAULT_PROFILE,
    direction: Literal["left", "right"] | None = None,
    horizontal: int | None = None,
    parents: int | None = None,
    rare_below: int = 5,
    smoothing: float = 0.01,
    iterations: int | None = None,
    min_count: int = 1,
    max_depth: int | None = None,
    max_words: int | None = None,
    max_sites: int | None = None,
    tags_only: bool = False,
    samples: int = 0,
    seed: int = 0,
    max_fragments: int | None = None,
    bias: float | None = None,
    learning_rate: float | None = None,
    max_span: int | None = None,
    split_cycles: int = 0,
    splitter: str = "builtin",
    tagger: bool = False,
    members: Iterable[str] = (),
    jobs: int | None = None,
    input_format: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
) -> Model:
    """Train on `nltk.Tree`s or on treebank files, as `ddop train` does."""
    shape: dict[str, Any] = {"direction": direction, "horizontal": horizontal, "parents": parents}
    given = {name: value for name, value in shape.items() if value is not None}
    binarization = replace(default_binarization(split_cycles), **given)
    settings = TrainingSettings(
        model,
        estimator,
        binarization,
        rare_below,
        smoothing,
        iterations,
        min_count,
        max_depth,
        max_words,
        max_sites,
        tags_only,
        samples,
        seed,
        max_fragments,
        bias,
        learning_rate,
        max_span,
        split_cycles,
        splitter,
        tagger,
        members if isinstance(members, str) else " ".join(members),
        preset,
    )
    loaded = load_profile(profile)
    clean = as_clean_treebank(trees_or_paths, loaded, ReadOptions(input_format, encoding, skip_bad))
    return train_preset(clean, loaded, settings, jobs)
