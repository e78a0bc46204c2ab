"""What an ensemble asks of a voter, and what it keeps of one that is no grammar."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ddop_bridge.grammar.brackets import BracketPosteriors
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.models.training import Corpus
from ddop_bridge.support.settings import Settings, setting
from ddop_bridge.treebank.sentences import Sentence

Votes = list[BracketPosteriors | None]  # None: no opinion


class Batch:
    """Some sentences of 1 to MAX_SENTENCE_WORDS words, and the work that voters share on them."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self.sentences = sentences
        self._done: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """What `make` gives. It is called only the first time that any voter asks for `key`."""
        if key not in self._done:
            self._done[key] = make()
        return self._done[key]


class Voter(Protocol):
    """Several threads may call `vote` at once, each with a batch of its own."""

    def vote(self, batch: Batch) -> Votes:
        """Per sentence, the posteriors of its brackets and tags, over the model's categories."""


@dataclass(frozen=True)
class VoterSettings(Settings):
    """A kind of voter that is no grammar is a subclass. Its fields are its keys in `--member`."""

    model: str = setting("", "Its name in VOTERS.")

    def train(self, corpus: Corpus) -> dict[str, Any]:
        """The arrays that it learns, by name."""
        raise NotImplementedError

    def voter(self, arrays: dict[str, Any], first: TrainedGrammar) -> Voter:
        """Raises ValueError if the arrays, which may come from a damaged file, do not fit."""
        raise NotImplementedError


class TrainedVoter(NamedTuple):
    """A voter that is no grammar, as a model stores it."""

    settings: VoterSettings
    arrays: dict[str, Any]
