"""Signs in cleaned trees that the profile does not fit the treebank."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.prepare.normalising import normalise
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.treebank.arrays import word_counts
from ddop_bridge.treebank.trees import NO_WORD, Treebank

_METADATA_NAMES = ("ID", "CODE", "META", "METADATA", "COMMENT", "URL", "lemma")
_TRACE = r"\*[^*\s]+\*(-\w+)?|\*-\d+"
_LEMMA = r"(?<=.)-([^-]+|-)$"
# Below this, a treebank may lack the commonest words of its language by chance.
_WORDS_TO_TELL_LANGUAGE = 500


class Suspicion(NamedTuple):
    message: str
    remedy: dict[str, Any]  # keys of a profile


def suspicions(treebank: Treebank, profile: Profile) -> Iterator[Suspicion]:
    """What would harm a parser that is trained on these trees."""
    counts = word_counts(treebank)

    def matching(test: Callable[[str], object]) -> tuple[int, str]:
        """How many words pass, and the commonest of them."""
        ids = [index for index, word in enumerate(treebank.words) if test(word)]
        return int(counts[ids].sum()), treebank.words[max(ids, key=counts.item)] if ids else ""

    if names := _metadata_labels(treebank):
        yield Suspicion(
            f"{', '.join(names)} nodes look like metadata, but would be trained on as words",
            {"metadata": [*profile.metadata, *names]},
        )
    traces, example = matching(re.compile(_TRACE).fullmatch)
    if traces > counts.sum() / 1000:
        # As a real word, 0 is rarer than 1.
        zero = "|0" if matching("0".__eq__)[0] > 5 * matching("1".__eq__)[0] else ""
        yield Suspicion(
            f"{traces:,} words such as {example} look like traces",
            {"trace_words": rf"{_TRACE}|\*{zero}"},
        )
    hyphenated, example = matching(lambda word: "-" in word[1:-1] and word[0] != "-")
    if hyphenated > counts.sum() / 2 and hyphenated > 5:
        yield Suspicion(f"most words look like word-lemma, such as {example}", {"lemma": _LEMMA})
    if is_other_language(treebank, profile):
        yield Suspicion(f"the words are not in the language of the profile {profile.name}", {})


def is_other_language(treebank: Treebank, profile: Profile) -> bool:
    enough = (treebank.word != NO_WORD).sum() >= _WORDS_TO_TELL_LANGUAGE
    return bool(profile.common_words and enough) and common_word_share(treebank, profile) < 0.01


def common_word_share(treebank: Treebank, profile: Profile) -> float:
    counts = word_counts(treebank)
    common = {normalise(word, profile) for word in profile.common_words}
    frequent = np.argsort(-counts, stable=True)[:500].tolist()
    ids = [i for i in frequent if normalise(treebank.words[i], profile).lower() in common]
    return float(counts[ids].sum() / max(counts.sum(), 1))


def _metadata_labels(treebank: Treebank) -> list[str]:
    """Those with a usual name, and tags that give most trees a number of their own."""
    names = []
    is_tag = treebank.word != NO_WORD
    uses = np.bincount(treebank.label[is_tag], minlength=len(treebank.labels))
    for index, label in enumerate(treebank.labels):
        if label in _METADATA_NAMES:
            names.append(label)
        elif len(treebank) >= 20 and 0.9 * len(treebank) <= uses[index] <= len(treebank):
            words = np.unique(treebank.word[is_tag & (treebank.label == index)]).tolist()
            numbered = sum(any(map(str.isdigit, treebank.words[word])) for word in words)
            if numbered >= 0.95 * uses[index]:
                names.append(label)
    return names
