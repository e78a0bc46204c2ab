"""Try each stated limit from both sides, and awkward treebanks at two sizes.

    python -m tools.benchmark_limits MODEL

MODEL is an English model. Each command gets 4 GB of address space and 120 CPU seconds. The exit
status is 1 if one is stopped by that, or is accepted or refused on the wrong side of its limit.
"""

import argparse
import random
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ddop_bridge.engines import MAX_DERIVATIONS, MAX_SENTENCE_WORDS
from ddop_bridge.treebank import limits
from tools.measuring import DDOP, measure

_MEMORY, _CPU_SECONDS = 4 << 30, 120
_PHRASE = "the cells of these mice , which were treated with the drug , and"


def deep(depth: int) -> str:
    return "(TOP " + "(A (X a) " * (depth - 3) + "(B (X b))" + ")" * (depth - 2)


def wide(children: int) -> str:
    return "(TOP (A" + " (X a)" * children + "))"


def long(words: int) -> str:
    phrases = (" (X a)" * min(50, words - start) for start in range(0, words, 50))
    return "(TOP" + "".join(f" (A{phrase})" for phrase in phrases) + ")"


def large(nodes: int) -> str:
    chains = (min(100, nodes - start) for start in range(1, nodes, 100))
    return "(TOP" + "".join(" (A" * (size - 1) + " (X a" + ")" * size for size in chains) + ")"


def padded(characters: int) -> str:
    return "(TOP (X a))".ljust(characters)


TREE_LIMITS: dict[str, tuple[Callable[[int], str], int]] = {
    "depth": (deep, limits.MAX_DEPTH),
    "children": (wide, limits.MAX_CHILDREN),
    "words in a tree": (long, limits.MAX_WORDS),
    "nodes": (large, limits.MAX_NODES),
    "characters in a line": (padded, limits.MAX_LINE_CHARACTERS),
}


def near_copies(count: int, changed: int) -> str:
    """One tree of 30 words, in each copy of which some words are replaced."""
    generator, lines = random.Random(0), []
    for _ in range(count):
        words = [f"w{place}" for place in range(30)]
        for place in generator.sample(range(30), changed):
            words[place] = f"v{generator.randrange(20)}"
        triples = (zip("DNV", words[at : at + 3], strict=True) for at in range(0, 30, 3))
        phrases = (" ".join(f"({tag} {word})" for tag, word in triple) for triple in triples)
        lines.append(
            "(TOP (S " + " ".join(f"(P{n} {text})" for n, text in enumerate(phrases)) + "))"
        )
    return "\n".join(lines)


def trials(model: Path, path: Path) -> Iterator[tuple[str, str, list[str | Path], int, str]]:
    """A name, the content of the file, the command, its exit code, and what stderr must say."""
    train: list[str | Path] = [*DDOP, "train", path, "-o", path.with_suffix(".model"), "-j1"]
    parse: list[str | Path] = [*DDOP, "parse", model, path, "--engine=builtin", "-j1"]
    for name, (make, limit) in TREE_LIMITS.items():
        yield f"train, {name}: {limit:,}", f"{make(limit)}\n" * 2, train, 0, ""
        yield f"train, {name}: {limit + 2:,}", f"{make(limit + 2)}\n" * 2, train, 1, "limit"
    for words in (MAX_SENTENCE_WORDS // 2, MAX_SENTENCE_WORDS, MAX_SENTENCE_WORDS + 1):
        sentence = " ".join((_PHRASE.split() * words)[:words])
        yield f"parse, words: {words}", sentence, parse, 0, "limit" * (words > MAX_SENTENCE_WORDS)
    for k, code in ((MAX_DERIVATIONS, 0), (MAX_DERIVATIONS + 1, 2)):
        yield f"parse, -k {k:,}", _PHRASE, [*parse, f"-k{k}", "--objective=mpp"], code, ""
    sentence = " ".join((_PHRASE.split() * 9)[:80])
    yield "parse, --no-prune on 80 words", sentence, [*parse, "--no-prune"], 0, "tightened"
    for changed in (0, 1, 2):
        for count in (2500, 10_000):
            name = f"train, {count:,} copies with {changed} words changed"
            yield name, near_copies(count, changed), train, 0, ""


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("model", type=Path)
    model = options.parse_args().model
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (_CPU_SECONDS, _CPU_SECONDS))
    print("| trial | exit code | CPU seconds | MB |\n|---|--:|--:|--:|")
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, content, command, code, message in trials(model, path):
            path.write_text(content)
            run = measure(command, may_fail=True)
            is_right = run.exit_code == code and message in run.log and "Traceback" not in run.log
            remark = "" if is_right else f" WRONG: {run.log[-200:]!r}"
            cost = f"{run.cpu_seconds:.1f} | {run.megabytes:.0f}"
            print(f"| {name} | {run.exit_code} | {cost} |{remark}", flush=True)
            failed |= not is_right
    sys.exit(failed)


if __name__ == "__main__":
    main()
