"""Where the built-in engine's time goes, and how near its first pass comes to the core's peak.

python -m tools.profile_parsing MODEL SENTENCES
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ddop_bridge import load
from ddop_bridge.api.sentence_parser import SentenceParser
from ddop_bridge.engines import interface
from ddop_bridge.engines.builtin import dense_inside, pruning
from ddop_bridge.engines.builtin.dense_grammar import DenseChart, DenseGrammar
from ddop_bridge.grammar.matching import Matcher
from ddop_bridge.objectives.bracketing import ObjectiveSettings
from ddop_bridge.support.arrays import Floats
from ddop_bridge.support.jit import kernel
from ddop_bridge.support.simd import LANES, plus_product, splat, store
from tools.measuring import lines_of

_INSIDE = "first pruning pass, inside"
_PEAK_ROUNDS = 20_000_000

seconds: Counter[str] = Counter()
charts: list[tuple[DenseGrammar, Any, int]] = []


def time_calls(owner: Any, name: str, stage: str) -> None:
    function: Callable[..., Any] = getattr(owner, name)

    def timed(*arguments: Any, **options: Any) -> Any:
        before, started = seconds.total(), time.thread_time_ns()
        result = function(*arguments, **options)
        seconds[stage] += time.thread_time_ns() - started - (seconds.total() - before)
        if isinstance(result, DenseChart):
            charts.append((arguments[0], result.pairs, result.length))
        return result

    setattr(owner, name, timed)


def multiply_adds(grammar: DenseGrammar, pairs: Any, length: int) -> tuple[int, int]:
    """Of the inside pass's binary rules: on real spans, and on all lanes of their blocks."""
    left, right = grammar.is_phrase[pairs[:, 0]], grammar.is_phrase[pairs[:, 1]]
    useful = issued = 0
    for width in range(2, length + 1):
        splits = np.maximum(np.where(left, width, 2) - np.where(right, 1, width - 1), 0)
        per_span = int(splits.sum() + (pairs[:, 3] - pairs[:, 2])[splits > 0].sum())
        spans = length - width + 1
        useful, issued = useful + per_span * spans, issued + per_span * -(-spans // LANES) * LANES
    return useful, issued


@kernel
def _spin(out: Floats, rounds: int) -> None:
    """Eight independent multiply-adds a round keep two units with a latency of four busy."""
    x = splat(out[0])
    a, b, c, d = splat(out[1]), splat(out[2]), splat(out[3]), splat(out[4])
    e, f, g, h = splat(out[5]), splat(out[6]), splat(out[7]), splat(out[8])
    for _ in range(rounds):
        a, b = plus_product(x, a, x), plus_product(x, b, x)
        c, d = plus_product(x, c, x), plus_product(x, d, x)
        e, f = plus_product(x, e, x), plus_product(x, f, x)
        g, h = plus_product(x, g, x), plus_product(x, h, x)
    store(out, 0, plus_product(plus_product(plus_product(a, b, c), d, e), f, plus_product(g, h, x)))


def peak_gigaflops() -> float:
    _spin(np.full(LANES, 0.5, np.float32), 1)
    started = time.thread_time_ns()
    _spin(np.full(LANES, 0.5, np.float32), _PEAK_ROUNDS)
    return 2 * 8 * LANES * _PEAK_ROUNDS / (time.thread_time_ns() - started)


def vector_instructions() -> str:
    """Of a fresh compilation, since a cached kernel keeps no assembly."""
    fresh = type(dense_inside._fill)(dense_inside._fill.py_func, targetoptions={"nopython": True})  # type: ignore
    fresh.compile(dense_inside._fill.signatures[0])  # type: ignore
    lines = next(iter(fresh.inspect_asm().values())).split("\n")
    registers = Counter(
        line.split("%")[-1][:3] for line in lines if "fmadd" in line and "ps" in line
    )
    return ", ".join(f"{count} on {kind}" for kind, count in registers.items()) or "none"


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model", type=Path)
    options.add_argument("sentences", type=Path)
    given = options.parse_args()
    settings = interface.EngineSettings()
    parser = SentenceParser(load(given.model), "builtin", settings, "mcp", ObjectiveSettings())
    sentences = [line.split(" ") for line in lines_of(given.sentences)]
    for words in sentences[:20]:
        parser.parse(words)

    time_calls(parser.lexicon, "lattice", "looking up the words")
    time_calls(pruning, "inside_chart", _INSIDE)
    time_calls(pruning, "survivors_of", "first pruning pass, outside")
    time_calls(pruning, "refined_chart", "second pruning pass")
    time_calls(Matcher, "forest", "matching fragments")
    time_calls(interface, "inside_outside", "posteriors of the forest")
    time_calls(parser, "choose", "choosing the tree")
    time_calls(parser, "parse", "the rest")
    for words in sentences:
        parser.parse(words)
    print(f"{seconds.total() / 1e6 / len(sentences):.2f} ms a sentence")
    for stage, nanoseconds in seconds.items():
        print(f"| {stage} | {nanoseconds / seconds.total():.0%} |")

    peak = peak_gigaflops()
    useful, issued = 2 * np.sum([multiply_adds(*chart) for chart in charts], 0) / seconds[_INSIDE]
    print(f"peak: {peak:.0f} GFLOP/s in float32")
    print(
        f"{_INSIDE}: {issued:.1f} GFLOP/s issued ({issued / peak:.0%}), {useful:.1f} on real spans"
    )
    print(f"its packed multiply-add instructions: {vector_instructions()}")


if __name__ == "__main__":
    main()
