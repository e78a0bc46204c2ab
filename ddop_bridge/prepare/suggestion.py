"""A profile to start from, written from what a survey finds."""

import json
from typing import Any

from ddop_bridge.prepare.inspection import Loaded, Survey, survey
from ddop_bridge.prepare.profile import BASE_PROFILE, Profile, load_profile, shipped_profiles
from ddop_bridge.prepare.suspicions import common_word_share

# Each remedy can uncover the next problem: lemmas hide the language, bad trees hide everything.
_ROUNDS = 4
_SAMPLE_TREES = 3_000
# The share of the text that a profile's common words must have.
_OWN_LANGUAGE = 0.05
_OFTEN_CHANGED = (
    "metadata",
    "trace_tags",
    "trace_words",
    "strip_from_phrases",
    "strip_from_tags",
    "lemma",
    "punctuation",
)


def suggest_profile(loaded: Loaded, given: tuple[str, Profile] | None = None) -> str:
    """Write a profile for the loaded trees, as TOML that extends `given` or a shipped profile."""
    base, profile = given or _best_shipped(_sample(loaded))
    settings: dict[str, Any] = {}
    reasons: dict[str, list[str]] = {}
    for _ in range(_ROUNDS):
        result = survey(loaded, Profile.from_dict({**profile.to_dict(), **settings}))
        before = dict(settings)
        for finding in result.findings:
            for key, value in finding.remedy.items():
                is_growing = key == "metadata" and key in settings
                settings[key] = list(dict.fromkeys(settings[key] + value)) if is_growing else value
                if finding.message not in reasons.setdefault(key, []):
                    reasons[key].append(finding.message)
        if settings == before:
            break
    lines = ["# A starting point. Check it with: ddop inspect TREEBANK --profile THIS_FILE"]
    lines.append(f"extends = {_toml(base)}")
    for key, value in settings.items():
        lines += ["", *(f"# {_printable(reason)}" for reason in reasons[key])]
        lines.append(f"{key} = {_toml(value)}")
    unsolved = [finding.message for finding in result.findings if not finding.remedy]
    if result.account.skipped:
        unsolved.append(f"{len(result.account.skipped):,} bad tree(s) need --skip-bad")
    if unsolved:
        lines += ["", *(f"# Left to you: {_printable(message)}" for message in unsolved)]
    inherited = {key: value for key, value in profile.to_dict().items() if key not in settings}
    lines += ["", "# Inherited. Take a line's # away to change it."]
    lines += [f"# {key} = {_toml(inherited[key])}" for key in _OFTEN_CHANGED if key in inherited]
    return "\n".join(lines)


def _sample(loaded: Loaded) -> Loaded:
    trees = 0
    for taken, (_, batch) in enumerate(loaded, 1):
        trees += len(batch.treebank)
        if trees >= _SAMPLE_TREES:
            return loaded[:taken]
    return loaded


def _best_shipped(sample: Loaded) -> tuple[str, Profile]:
    def misfit(result: Survey) -> tuple[bool, int, float]:
        share = common_word_share(result.treebank, result.profile)
        is_foreign = share < _OWN_LANGUAGE or len(result.account.skipped) > len(result.treebank)
        return is_foreign, len(result.findings), -share

    is_foreign, *_, name = min(
        (*misfit(survey(sample, load_profile(name))), name) for name in shipped_profiles()
    )
    name = BASE_PROFILE if is_foreign else name
    return name, load_profile(name)


def _toml(value: Any) -> str:
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007F")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
