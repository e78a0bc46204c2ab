"""All that training makes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ddop_bridge.ensemble.settings import TrainingSettings
from ddop_bridge.ensemble.voter import TrainedVoter
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.support.arrays import Floats, check_array
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.settings import UNBOUNDED

if TYPE_CHECKING:  # a model without these parts never imports them
    from ddop_bridge.ensemble.calibration import Calibration
    from ddop_bridge.ensemble.labeller import Labeller
    from ddop_bridge.ensemble.mixing import Mixing
    from ddop_bridge.ensemble.rescorer import Rescorer
    from ddop_bridge.ensemble.tagger import Tagger
    from ddop_bridge.neural.stored import SpanScorer


class Voting(NamedTuple):
    """What tuning found for an ensemble."""

    weight: Floats  # per voter, from the first grammar on
    mistake_cost: Floats  # one number: the default lambda

    def check(self, grammar: Any) -> None:
        check_array("the voters' weight", self.weight, float, (len(self.weight),), 0, UNBOUNDED)
        check_array("lambda", self.mistake_cost, float, (1,), 0, UNBOUNDED)


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """A grammar, and whatever was trained to help it. In the paper's model that is nothing."""

    settings: TrainingSettings
    first: TrainedGrammar  # it gives the derivations and the probabilities
    members: tuple[TrainedGrammar | TrainedVoter, ...] = ()  # the further voters
    tagger: "Tagger | None" = None
    rescorer: "Rescorer | None" = None
    voting: Voting | None = None
    labeller: "Labeller | None" = None  # gives the finished parse its functions
    calibration: "Calibration | None" = None  # turns the final posteriors into confidences
    scorer: "SpanScorer | None" = None  # the neural voter of a model with an encoder
    mixing: "Mixing | None" = None  # how its vote joins the grammars'

    @property
    def votes(self) -> bool:
        """Whether its posteriors come from more than the forest of the first grammar."""
        return bool(self.members) or self.first.settings.is_split_pcfg

    def grammar_at(self, number: int) -> TrainedGrammar:
        """Number 0 is the first grammar, and the members follow."""
        if number > len(self.members):
            last = len(self.members)
            raise DdopError(f"the model has no member {number}; choose from 0 to {last}")
        chosen = self.members[number - 1] if number else self.first
        if not isinstance(chosen, TrainedGrammar):
            raise DdopError(f"member {number} is a voter without a grammar")
        return chosen
