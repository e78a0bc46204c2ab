"""What each part of `--preset best` adds and costs.

    python -m tools.benchmark_accuracy TRAIN TEST [--profile P] [--against PARSES ...]

It scores the sentences of TEST that have at most 40 words. Each row adds a part to the row above,
and is tested against it by a paired test. PARSES are another parser's trees for those sentences.
Times are CPU time, on one thread.
"""

import argparse
import resource
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import ddop_bridge
from ddop_bridge.api.result import flat_tree_of
from ddop_bridge.engines.builtin.engine import BuiltinEngine
from ddop_bridge.engines.interface import Found
from ddop_bridge.engines.settings import EngineSettings
from ddop_bridge.ensemble import analysing, training, tuning
from ddop_bridge.ensemble.analysing import Analyser
from ddop_bridge.ensemble.rescorer import Rescorer
from ddop_bridge.ensemble.shared_pass import SharedPass
from ddop_bridge.ensemble.voting import VotedAnalysis, rescored
from ddop_bridge.evaluation.scorer import score_trees
from ddop_bridge.objectives import DEFAULT_LAMBDA
from ddop_bridge.objectives.max_constituents import best_bracketing
from ddop_bridge.prepare.reading import read_clean
from ddop_bridge.storage.model import Model
from ddop_bridge.treebank.nltk_trees import to_nltk
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.sources import ReadOptions
from ddop_bridge.treebank.trees import FlatTree

_LONGEST = 40

seconds: Counter[Any] = Counter()


def time_calls(owner: Any, name: str, key: Callable[..., Any], adds_up: bool) -> None:
    function = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        started = time.thread_time_ns()
        result = function(*arguments)
        earlier = seconds[key(*arguments)] if adds_up else 0
        seconds[key(*arguments)] = earlier + time.thread_time_ns() - started
        return result

    setattr(owner, name, timed)


def ablate(best: Model, golds: list[FlatTree]) -> list[tuple[str, list[FlatTree], float, float]]:
    """Per row: its name, its parses, and what the part costs to train and per sentence."""
    count, voting = 1 + len(best.members), best.voting
    assert voting
    cycles = [member.split_cycles for member in best.settings.of_members()]
    tuned, rescorer = voting.mistake_cost.item(), best.rescorer
    # A row has the grammars up to some number, with the tuned share of each kind. Its last entry
    # names the timers of what it adds.
    rows: list[tuple[str, int, Rescorer | None, float, list[Any]]] = [
        ("the tagger", 1, None, DEFAULT_LAMBDA, ["tagger"]),
        (f"Double-DOP-Sp at {cycles[0]} cycles", 2, None, DEFAULT_LAMBDA, [1]),
        (f"one split PCFG at {cycles[1]} cycles", 3, None, DEFAULT_LAMBDA, [2]),
        (f"{count - 3} more split PCFGs", count, None, DEFAULT_LAMBDA, [*range(3, count)]),
        ("the rescorer", count, rescorer, DEFAULT_LAMBDA, ["rescorer"]),
        (f"lambda {tuned}, tuned", count, rescorer, tuned, []),
    ]
    trained: dict[Any, int] = {key: seconds.pop(key, 0) for key in ("tagger", "rescorer")}
    trained |= {number: seconds[one.settings] for number, one in enumerate(best.members, 1)}
    time_calls(analysing, "tagged_lattice", lambda *_: "tagger", adds_up=True)
    analyser = Analyser(best, BuiltinEngine(best.first, EngineSettings()))
    list(analyser.search([Sentence(golds[0].leaves())]))  # loads kernels
    seconds.pop("tagger")
    for number, voter in enumerate(analyser._voters):
        time_calls(voter, "vote", lambda _, number=number: number, adds_up=True)
    time_calls(SharedPass, "survivors", lambda *_: 1, adds_up=True)  # the first member's

    def parse(gold: FlatTree) -> list[FlatTree]:
        words, parses = gold.leaves(), []
        (found,) = analyser.search([Sentence(words)])
        analysis = found.analysis if isinstance(found, Found) else None
        assert isinstance(analysis, VotedAnalysis)
        categories = analysis.labels.categories
        for _, used, rescorer, mistake_cost, timers in rows:
            weights = np.where(np.arange(count) < used, voting.weight, 0)
            if used < count:
                weights[2:used] = voting.weight[2:].sum()
            analysis.ensemble = replace(best, rescorer=None, voting=voting._replace(weight=weights))
            posteriors, started = analysis.bracket_posteriors(), time.thread_time_ns()
            posteriors = rescored(posteriors, categories, analysis.forms, rescorer)
            if "rescorer" in timers:
                seconds["rescorer"] += time.thread_time_ns() - started
            parses.append(best_bracketing(posteriors, categories, mistake_cost).tree(words))
        return parses

    def total(times: Mapping[Any, int], timers: list[Any]) -> float:
        return sum(times[key] for key in timers) / 1e9

    results = zip(*map(parse, golds), strict=True)
    return [
        (f"+ {name}", list(trees), total(trained, timers), total(seconds, timers))
        for (name, *_, timers), trees in zip(rows, results, strict=True)
    ]


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("train", type=Path)
    options.add_argument("test", type=Path)
    options.add_argument("--profile", default="english")
    options.add_argument("--against", type=Path, nargs="*", default=[])
    options.add_argument("--save", type=Path, help="keep the best model here")
    given = options.parse_args()

    started = time.process_time()
    default = ddop_bridge.train(given.train, profile=given.profile)
    default_training = time.process_time() - started
    tested = read_clean([given.test], default.first.profile, ReadOptions())
    golds = [tree for tree in tested if len(tree.leaves()) <= _LONGEST]
    parser = ddop_bridge.Parser(default, engine="builtin")
    parser.analyse(golds[0].leaves())  # compiles kernels
    started = time.process_time()
    parses = [flat_tree_of(parser.analyse(gold.leaves())) for gold in golds]
    rows = [("the default model", parses, default_training, time.process_time() - started)]

    # The final ensemble is trained last, so its times replace those of the trial.
    time_calls(training, "_train_member", lambda _, settings: settings, False)
    time_calls(training, "tagger_for", lambda *_: "tagger", adds_up=False)
    time_calls(tuning, "jackknifed_rescorer", lambda *_: "rescorer", adds_up=False)
    started = time.process_time()
    best = ddop_bridge.train(given.train, profile=given.profile, preset="best", jobs=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"--preset best: {time.process_time() - started:.0f} s and {megabytes} MB to train")
    print(f"shares {best.info()['weights']}; {len(golds)} sentences\n", flush=True)
    if given.save:
        best.save(given.save)
    rows += ablate(best, golds)

    print("| model | F1 | exact | p | training, s | parsing, ms |\n|---|--:|--:|--:|--:|--:|")
    above = None
    for name, parses, training_seconds, parsing_seconds in rows:
        scores = score_trees(golds, parses, default.first.profile)
        p = f"{scores.against(above)['f1'].p_value:.3f}" if above else ""
        costs = f"{training_seconds:.0f} | {1000 * parsing_seconds / len(golds):.1f}"
        print(f"| {name} | {scores.f1:.2f} | {scores.exact:.1f} | {p} | {costs} |")
        above = scores
    for path in given.against:
        other = ddop_bridge.evaluate(map(to_nltk, golds), path, profile=given.profile)
        print(f"| {path.name} | {other.f1:.2f} | {other.exact:.1f} | | | |")
    print(f"\n{scores.by_category().head(12).round(1).to_string()}")


if __name__ == "__main__":
    main()
