"""Cutting clitics off their hosts, where the training words suggest that the treebank would.

The same letters may be a clitic or just the end of a word. A logistic regression tells them apart.
It learns from the training words, with each clitic put back on its host.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ddop_bridge.prepare.normalising import normalise
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.tokenizing.atoms import EDGE, is_mark
from ddop_bridge.tokenizing.training_words import TrainingWords

_JOINER = "\u200c"
_LONGEST_ENDING = 3
_SURELY_WHOLE = 6  # a word that training has so often uncut, and never cut, is not asked about
_PENALTY, _STEPS = 0.5, 100
_LEAST_LOG_ODDS = -0.3


class Cut(NamedTuple):
    """A way to read a word as a host and a clitic, in their normalised forms."""

    host: str
    clitic: str  # with a hyphen where the host goes
    at: int  # in the word as it is written
    is_marked: bool  # by a zero-width non-joiner

    @property
    def whole(self) -> str:
        return self.clitic.replace("-", self.host)


class Clitics:
    """Knows those of the profile's clitics that the treebank has as words."""

    def __init__(self, words: TrainingWords, profile: Profile) -> None:
        self._form = lru_cache(maxsize=1 << 16)(partial(normalise, profile=profile))
        listed = {self._form(clitic) for clitic in profile.clitics}
        letters = set("".join([*profile.clitics, *listed])) - {"-"}
        self._clitic_of = {
            word: clitic
            for word, text in enumerate(words.spellings)
            if not letters.isdisjoint(text)
            for clitic in (f"{self._form(text)}-", f"-{self._form(text)}")
            if clitic in listed
        }
        self._clitics = set(self._clitic_of.values())
        self._longest = max(map(len, self._clitics), default=0)
        if self._clitics:
            self._count(words)
            self._weights = _fitted(list(self._examples(words)))

    def cuts(self, words: Sequence[str]) -> list[int]:
        """For each word of a sentence, where to cut it, or 0."""
        if not self._clitics:
            return [0] * len(words)
        row = [EDGE, *words, EDGE]
        return [self._best(*row[at : at + 3]) for at in range(len(words))]

    def _best(self, before: str, word: str, after: str) -> int:
        scores = [
            (sum(self._weights.get(f, 0) for f in self._features(cut, before, after)), cut.at)
            for cut in self._candidates(word)
        ]
        return max([(_LEAST_LOG_ODDS, 0), *scores])[1]

    def _count(self, words: TrainingWords) -> None:
        self._seen: Counter[str] = Counter()
        for text, times in words.counts.items():
            self._seen[self._form(text)] += times
        self._endings: dict[str, set[str]] = defaultdict(set)
        for form in self._seen:
            for at in range(max(len(form) - _LONGEST_ENDING, 1), len(form)):
                self._endings[form[:at]].add(form[at:])
        self._joined: Counter[str] = Counter()
        self._hosts: Counter[str] = Counter()
        for _, _, cut, _ in self._rejoined(words):
            self._joined[cut.whole] += 1
            self._hosts[cut.host] += 1

    def _rejoined(self, words: TrainingWords) -> Iterator[tuple[str, str, Cut, str]]:
        """Each clitic on its host: the word before, the two as one, their cut, the word after."""
        for word, window in words.windows(self._clitic_of):
            clitic = self._clitic_of[word]
            is_ending = clitic[0] == "-"
            before, first, second, after = window[:4] if is_ending else window[1:]
            host = first if is_ending else second
            if host and not is_mark(host[-1]):
                cut = Cut(self._form(host), clitic, len(first), first.endswith(_JOINER))
                yield before, first + second, cut, after

    def _examples(self, words: TrainingWords) -> Iterator[tuple[list[str], bool, int]]:
        for left, text, own, right in self._rejoined(words):
            for cut in self._candidates(text):
                yield self._features(cut, left, right, own), cut.at == own.at, 1
        spellings = words.spellings
        cuts = {word: some for word, one in enumerate(spellings) if (some := self._candidates(one))}
        for before, word, after, is_last, times in words.uses(cuts):
            following = EDGE if is_last else spellings[after]
            if after not in self._clitic_of:
                for cut in cuts[word]:
                    yield (
                        self._features(cut, spellings[before], following, is_whole=True),
                        False,
                        times,
                    )

    def _candidates(self, word: str) -> list[Cut]:
        form = self._form(word)
        if self._seen[form] >= _SURELY_WHOLE and not self._joined[form]:
            return []
        cuts = []
        reach = range(1, min(self._longest + 1, len(word)))
        for at in sorted({*reach, *(len(word) - size for size in reach)}):
            if word[at].isalpha() and not is_mark(word[at - 1]):
                first, second = self._form(word[:at]), self._form(word[at:])
                for host, clitic in ((first, f"-{second}"), (second, f"{first}-")):
                    if clitic in self._clitics:
                        cuts.append(Cut(host, clitic, at, word[at - 1] == _JOINER))
        return cuts

    def _features(
        self, cut: Cut, before: str, after: str, own: Cut | None = None, is_whole: bool = False
    ) -> list[str]:
        """A training example must not count itself: it was cut at `own`, or it `is_whole`."""
        host, clitic, whole = cut.host, cut.clitic, cut.whole
        is_cut, is_own = own is not None, own is not None and own.host == host
        seen_whole = min(self._seen[whole] - is_whole, 2)
        seen_cut = min(self._joined[whole] - is_cut, 2)
        seen_host = min(self._seen[host] - is_own, 8).bit_length()
        with_others = self._hosts[host] - is_own > 0
        facts = [
            "any",
            f"whole {seen_whole}",
            f"cut {seen_cut}",
            f"host {seen_host}",
            f"host, not whole {seen_host > 0 and not seen_whole} {min(len(host), 4)}",
            f"takes clitics {with_others}",
            f"is a stem {whole in self._endings}",
            f"marked {cut.is_marked}",
            f"length {min(len(host), 6)}",
            f"starts {host[:2]}",
            f"before {self._form(before)}",
            f"after {self._form(after)}",
            *(f"ends {host[-size:]}" for size in (1, 2, 3)),
            *(f"takes {end}" for end in self._endings.get(host, ()) if host + end != whole),
        ]
        # Clitics that start alike are spelled alike. A feature that is repeated is penalised less.
        joints = [f"{clitic[:2]}… {fact}" for fact in ("any", host[-1:], cut.is_marked)]
        return facts + [f"{clitic} {fact}" for fact in facts] + 2 * [*joints, clitic]


def _fitted(examples: list[tuple[list[str], bool, int]]) -> dict[str, float]:
    """The weights of a logistic regression, by Adam on all examples at once."""
    if not examples:
        return {"any": -np.inf}
    ids: dict[str, int] = defaultdict(count().__next__)
    facts, is_cut, times = zip(*examples, strict=True)
    feature = np.array([ids[fact] for own in facts for fact in sorted(own)])
    example = np.repeat(np.arange(len(facts)), list(map(len, facts)))
    target, share = np.array(is_cut), np.array(times)
    weight, mean, square = np.zeros((3, len(ids)))
    for step in range(_STEPS):
        chance = (1 + np.tanh(np.bincount(example, weight[feature]) / 2)) / 2
        slope = np.bincount(feature, (share * (chance - target))[example]) + _PENALTY * weight
        mean += 0.2 * (slope - mean)
        square += (slope**2 - square) * max(0.1, 1 / (step + 1))
        weight -= 0.2 * (1 - step / _STEPS) * mean / np.sqrt(square + 1e-6)
    return dict(zip(ids, weight.tolist(), strict=True))
