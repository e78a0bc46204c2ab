"""A grammar's labels, and the treebank categories that they stand for."""

from collections.abc import Sequence

import numpy as np

from ddop_bridge.prepare.labels import parse_label
from ddop_bridge.treebank.trees import ROOT

INTERMEDIATE = -1


class LabelTable:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.index = {name: label for label, name in enumerate(names)}
        self.parts = [parse_label(name) for name in names]
        self.categories = sorted({part.category for part in self.parts})
        self.category_index = {name: index for index, name in enumerate(self.categories)}
        # Per label: an index into `categories`, or INTERMEDIATE for a node of binarization.
        self.category = np.array(
            [
                self.category_index[part.category] if part.siblings is None else INTERMEDIATE
                for part in self.parts
            ],
            np.int32,
        )
        self.root = self.index[ROOT]

    def __len__(self) -> int:
        return len(self.names)
