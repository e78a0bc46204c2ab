"""The settings of an evaluation, and the way from two lists of trees to their scores."""

import hashlib
import json
import logging
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

import numpy as np

from ddop_bridge.evaluation.counts import CountTable, Pair, Status
from ddop_bridge.evaluation.evalb import evalb_pair
from ddop_bridge.evaluation.inputs import Trees, trees_in_memory
from ddop_bridge.evaluation.pairing import Pairing, paired, paired_like_evalb
from ddop_bridge.evaluation.parameters import Parameters, parameters_for
from ddop_bridge.evaluation.scores import Scores
from ddop_bridge.evaluation.standard import standard_pair
from ddop_bridge.prepare.profile import Profile
from ddop_bridge.prepare.suspicions.checking import suspicions, warn_of
from ddop_bridge.prepare.suspicions.fit import fit_suspicions
from ddop_bridge.support.errors import DdopError
from ddop_bridge.support.version import __version__
from ddop_bridge.treebank.sources import ReadOptions
from ddop_bridge.treebank.trees import FlatTree, Treebank

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scorer:
    """Scores parses by one set of rules. With `evalb`, it gives the figures that EVALB would."""

    profile: Profile
    parameters: Parameters
    evalb: bool = False

    @property
    def cleaning(self) -> Profile | None:
        """The profile to read trees with. EVALB takes them as they stand."""
        return None if self.evalb else self.profile

    def signature(self) -> str:
        """A line that identifies the rules, to tell whether two scores can be compared."""
        rules = asdict(self.parameters)
        del rules["max_errors"]
        if self.cleaning:
            rules["profile"] = {**self.cleaning.to_dict(), "name": None}
        digest = hashlib.sha256(json.dumps(rules, sort_keys=True, default=sorted).encode())
        parts = {
            "ddop-bridge": __version__,
            "mode": "evalb" if self.evalb else "standard",
            "profile": self.cleaning.name if self.cleaning else "none",
            "labelled": "yes" if self.parameters.labelled else "no",
            "cutoff": self.parameters.cutoff,
            "rules": digest.hexdigest()[:8],
        }
        return "|".join(f"{key}:{value}" for key, value in parts.items())

    def check_profile(self, gold: Trees) -> None:
        """Warn if the gold trees look misread, or the profile misses their punctuation."""
        treebank = Treebank.from_trees(entry.tree for entry in gold.entries if entry.tree.ends)
        if len(treebank) and self.cleaning:
            warn_of(suspicions(treebank, self.profile, punctuation=self._follows_profile()))
        elif len(treebank) and self._follows_profile():
            warn_of(fit_suspicions(treebank, self.profile))

    def score(self, gold: Trees, parses: Trees) -> Scores:
        """Pair each gold tree with its parse and score them all, warning of any that fail."""
        if not gold.entries:
            raise DdopError(f"{gold.name}: no gold trees found")
        pairing = (paired_like_evalb if self.evalb else paired)(gold, parses, self.parameters)
        pair_of = evalb_pair if self.evalb else standard_pair
        parameters = self._parameters_with_tags_of(gold)
        pairs = (
            Pair(Status.SKIPPED, 0)
            if wanted.is_bad
            else pair_of(wanted.tree, found.tree, parameters)
            for wanted, found in pairing
        )
        table = CountTable.from_pairs(pairs, self.parameters)
        self._warn(table, pairing)
        return Scores.from_counts(table, self.signature())

    def _follows_profile(self) -> bool:
        """False where a parameter file says what punctuation is."""
        return self.parameters == parameters_for(self.profile)

    def _parameters_with_tags_of(self, gold: Trees) -> Parameters:
        """A profile lists coarse tags, and their fine forms are punctuation too."""
        if self.evalb or not self._follows_profile():
            return self.parameters
        labels = {label for entry in gold.entries for label in entry.tree.labels}
        marks = frozenset(filter(self.profile.is_punctuation, labels))
        return replace(self.parameters, deleted=self.parameters.deleted | marks)

    def _warn(self, table: CountTable, pairing: Pairing) -> None:
        status = table.sentences["status"]
        for kind, message in (
            (Status.FAILED, "%d sentence(s) with an empty tree count as failures; first: %s"),
            (Status.SKIPPED, "%d sentence(s) are skipped; first: %s"),
            (
                Status.ERROR,
                "%d sentence(s) are left out, as their remaining words differ; first: %s",
            ),
        ):
            if len(rows := np.flatnonzero(status == kind)):
                wanted, found = pairing[rows[0]]
                logger.warning(message, len(rows), (found if wanted.tree.ends else wanted).place)
        # EVALB tests its count of errors before it adds the new one.
        if (status == Status.ERROR).sum() > self.parameters.max_errors + 1:
            logger.warning("EVALB itself would stop at so many errors, unless MAX_ERROR is raised")
        if self.evalb and "" in table.labels:
            logger.warning("an unlabelled root counts as a bracket, as it does in EVALB")


def score_trees(gold: Iterable[FlatTree], parses: Iterable[FlatTree], profile: Profile) -> Scores:
    """Score trees in memory, raw or clean, by the default rules for their profile."""
    return Scorer(profile, parameters_for(profile)).score(
        trees_in_memory(gold, "gold", profile, ReadOptions()),
        trees_in_memory(parses, "parses", profile, ReadOptions()),
    )
