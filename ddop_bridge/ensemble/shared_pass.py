"""One first pruning pass for all the grammars of an ensemble.

Grammars that branch to the same side have the same unannotated PCFG, and are of one *kind*. The
pass runs a mixture of the kinds. They share their constituents, and each keeps its own intermediate
nodes. So the mixture has every parse of every grammar.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddop_bridge.engines.builtin.engine import ForestParser
from ddop_bridge.engines.builtin.pruning import FirstPass, Pruner
from ddop_bridge.engines.builtin.survivors import CHAIN_END, EARLIER, SPLIT, WHAT, Survivors
from ddop_bridge.engines.builtin.unaries import Closure
from ddop_bridge.forest.budget import UNLIMITED, Budget
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.matching import ForestTooLarge
from ddop_bridge.grammar.pcfg import Pcfg, project
from ddop_bridge.kernels.jit import kernel
from ddop_bridge.support.arrays import NONE, Ints


class _Kind(NamedTuple):
    pruners: list[Pruner]
    production: Ints  # per production of the mixture: the kind's own, or NONE
    chain: Ints  # the same for the unary closure


class SharedPass:
    def __init__(self, parsers: Sequence[ForestParser]) -> None:
        """Lattices are those of the first parser."""
        by_rules: dict[bytes, list[ForestParser]] = {}
        for parser in parsers:
            by_rules.setdefault(_merged_rules(parser.pruner), []).append(parser)
        mixture, labels, productions = _mixture([kind[0] for kind in by_rules.values()])
        self._pass = FirstPass(
            parsers[0].pruner.projection._replace(pcfg=mixture),
            parsers[0].grammar.labels,
            max(parser.most_unaries for parser in parsers),
        )
        self._kinds = []
        for kind, label, production in zip(by_rules.values(), labels, productions, strict=True):
            own = np.full(len(mixture.parent), NONE, np.int32)
            own[production] = np.arange(len(production))
            chain = _own_chains(self._pass.closure, kind[0].pruner.first_pass.closure, label)
            self._kinds.append(_Kind([parser.pruner for parser in kind], own, chain))

    def survivors(
        self, lattice: Lattice, threshold: float, budget: Budget = UNLIMITED
    ) -> dict[Pruner, Survivors]:
        """Empty if there is no parse, or no room for one."""
        try:
            # The kinds divide a constituent's posterior between them.
            mixed = self._pass.survivors(lattice, threshold / len(self._kinds), budget)
        except ForestTooLarge:
            return {}
        if mixed is None:
            return {}
        found: dict[Pruner, Survivors] = {}
        for pruners, production, chain in self._kinds:
            found |= dict.fromkeys(pruners, own_survivors(mixed, production, chain))
        return found


def _merged_rules(pruner: Pruner) -> bytes:
    return np.concatenate([*pruner.projection.pcfg[:3], *pruner.first_pass.closure[:2]]).tobytes()


def _mixture(kinds: Sequence[ForestParser]) -> tuple[Pcfg, list[Ints], list[Ints]]:
    """With each kind's labels and productions in it. The first kind's labels keep their numbers."""
    numbers: dict[tuple[str, int], int] = {}
    labels, pcfgs, label_count = [], [], 0
    for kind, parser in enumerate(kinds):
        pcfg, merged = parser.pruner.projection[:2]
        parts = [parser.grammar.labels.parts[at] for at in np.unique(merged, return_index=True)[1]]
        names = [(part.category, NONE if part.siblings is None else kind) for part in parts]
        labels.append(np.array([numbers.setdefault(name, len(numbers)) for name in names]))
        shifted = np.append(np.arange(len(names)) + label_count, NONE)
        pcfgs.append((*(shifted[column] for column in pcfg[:3]), *pcfg[3:]))
        label_count += len(names)
    side_by_side = Pcfg(*map(np.concatenate, zip(*pcfgs, strict=True)))
    mixed = project(side_by_side, np.concatenate(labels))
    productions = np.split(mixed.production, np.cumsum([len(pcfg[0]) for pcfg in pcfgs[:-1]]))
    return mixed.pcfg, labels, productions


def _own_chains(mixed: Closure, own: Closure, label: Ints) -> Ints:
    ends = zip(label[own.lower].tolist(), label[own.upper].tolist(), strict=True)
    entries = {pair: entry for entry, pair in enumerate(ends)}
    pairs = zip(mixed.lower.tolist(), mixed.upper.tolist(), strict=True)
    return np.array([entries.get(pair, NONE) for pair in pairs], np.int32)


def own_survivors(mixed: Survivors, production: Ints, chain: Ints) -> Survivors:
    edges, nearest = mixed.edges.copy(), np.empty(len(mixed.edges), np.int32)
    _relink(edges, production, chain, nearest)
    return Survivors(nearest[mixed.latest], edges)


@kernel
def _relink(edges: Ints, production: Ints, chain: Ints, nearest: Ints) -> None:
    """`nearest` gets, per row, the first own edge that its chain reaches from there."""
    nearest[CHAIN_END] = CHAIN_END
    for row in range(1, len(edges)):
        what = (production if edges[row, SPLIT] else chain)[edges[row, WHAT]]
        edges[row, WHAT], edges[row, EARLIER] = what, nearest[edges[row, EARLIER]]
        nearest[row] = edges[row, EARLIER] if what == NONE else row
