"""The default conventions: the gold tags decide which words count, and no sentence is skipped."""

from ddop_bridge.evaluation.brackets import bracketing_of, tagged_words
from ddop_bridge.evaluation.counts import Pair, Status
from ddop_bridge.evaluation.parameters import Parameters
from ddop_bridge.treebank.trees import ROOT, FlatTree


def standard_pair(gold: FlatTree, parse: FlatTree, parameters: Parameters) -> Pair:
    """Both trees are clean, and they have the same words unless one is empty."""
    tags = [tag for _, tag in tagged_words(gold)]
    length = sum(tag not in parameters.deleted_for_length for tag in tags)
    widths = [0 if tag in parameters.deleted else 1 for tag in tags]
    # Cleaning puts the root there, so it is never a bracket, whatever the parameters say.
    deleted = parameters.deleted_phrases() | {ROOT}

    def scored_label(label: str) -> str | None:
        return None if label in deleted else label

    wanted = bracketing_of(gold, widths, scored_label)
    if not gold.ends or not parse.ends:
        return Pair(Status.FAILED, length, wanted)
    return Pair(Status.PARSED, length, wanted, bracketing_of(parse, widths, scored_label))
