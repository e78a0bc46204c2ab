"""Which words a grammar knows, and the token that stands for each word."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.signatures import UNKNOWN, berkeley_signature
from ddop_bridge.support.arrays import Ints
from ddop_bridge.treebank.arrays import renumbered
from ddop_bridge.treebank.trees import NO_WORD, Treebank
from ddop_bridge.treebank.writing import escape_word, unescape_word

_LIKE_A_SIGNATURE = re.compile(rf"\\*{UNKNOWN}(-|$)")


def normalise(word: str, profile: Profile) -> str:
    """The form in which a word is looked up, with real brackets."""
    form = plain = unescape_word(escape_word(word))
    if profile.unicode_form != "none" and not form.isascii():
        form = unicodedata.normalize(profile.unicode_form, form)  # type: ignore[arg-type]
    for pattern, replacement in profile.replace:
        form = re.sub(pattern, replacement, form)
    return (form.lower() if profile.lowercase else form) or plain


@dataclass(frozen=True)
class Vocabulary:
    profile: Profile
    known: frozenset[str]  # normalised forms

    @classmethod
    def learn(cls, treebank: Treebank, profile: Profile, rare_below: int = 5) -> "Vocabulary":
        """Know the words that a clean treebank has at least `rare_below` times."""
        counts: Counter[str] = Counter()
        occurrences = np.bincount(treebank.word + 1, minlength=len(treebank.words) + 1)[1:]
        for word, number in zip(treebank.words, occurrences.tolist(), strict=True):
            counts[normalise(word, profile)] += number
        return cls(profile, frozenset(w for w, n in counts.items() if n >= max(rare_below, 1)))

    def tokens(self, words: Sequence[str]) -> list[str]:
        """For each word of a sentence, its normalised form if that is known, else its signature."""
        return [self._token(word, position == 0) for position, word in enumerate(words)]

    def replace_words(self, treebank: Treebank) -> Treebank:
        """`tokens` for every tree."""
        texts = [self._token(word, False) for word in treebank.words]
        first = _first_tags(treebank)
        openers, opener = np.unique(treebank.word[first], return_inverse=True)
        word = treebank.word.copy()
        word[first] = len(texts) + opener
        texts += [self._token(treebank.words[index], True) for index in openers.tolist()]
        words, ids = renumbered(texts, word)
        return replace(treebank, words=words, word=ids)

    def is_signature(self, token: str) -> bool:
        return token == UNKNOWN or token.startswith(UNKNOWN + "-")

    def to_dict(self) -> dict[str, Any]:
        return {"known": sorted(self.known)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], profile: Profile) -> "Vocabulary":
        return cls(profile, frozenset(data["known"]))

    def _token(self, word: str, is_first: bool) -> str:
        form = normalise(word, self.profile)
        if form not in self.known:
            return escape_word(berkeley_signature(form, is_first, self.known, self.profile))
        token = escape_word(form)
        return "\\" + token if _LIKE_A_SIGNATURE.match(token) else token


def _first_tags(treebank: Treebank) -> Ints:
    """The node of each tree's first word."""
    tags = np.flatnonzero(treebank.word != NO_WORD)
    return tags[np.searchsorted(tags, treebank.roots[:-1])]
