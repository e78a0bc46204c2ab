"""Measure `ddop grep` and `ddop fragments --against` beside NLTK's tgrep and disco-dop.

    python -m tools.benchmark_corpus TREEBANKS [--only PART...]

TREEBANKS holds `craft/` and `icepahc/`. Each figure is the CPU time of a whole process on one core.
"""

import argparse
import gzip
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.measuring import DDOP, Usage, lines_of, machine, measure, median_run, write_lines
from tools.peers import discodop

Row = tuple[str, str, str, str]

# Each in tgrep's language, and then in ours. An NP may have any function.
PATTERNS = [
    ("/^NP/ < /^PP/", "(NP ... (PP ) ...)"),
    ("/^NP/ <1 DT <2 NN !<3 *", "(NP (DT ) (NN ))"),
    ("/^VP/ <1 /^VB/ <2 /^NP/ <3 /^PP/ !<4 *", "(VP (/^VB/ ) (NP ) (PP ))"),
    ("/^PP/ <, (IN < of) <- /^NP/", "(PP (IN of) ... (NP ))"),
    ("/^S(-|=|$)/ < (/^NP.*-SBJ/ $.. /^VP/)", "(S ... (NP-SBJ ) ... (VP ) ...)"),
    ("/^NP/ <: PRP", "(NP (PRP ))"),
    ("/^NP/ < (JJ $. NNS)", "(NP ... (JJ ) (NNS ) ...)"),
    (
        "/^VP/ <, (* < /^(is|was)$/) < (/^VP/ <, VBN)",
        "(VP (_ /^(is|was)$/) ... (VP (VBN ) ...) ...)",
    ),
    ("/^SBAR(-|=|$)/ <1 (/^WHNP/ <: WDT) <-1 /^S(-|=|$)/", "(SBAR (WHNP (WDT )) ... (S ))"),
    ("/^PP.*-LOC/ <- (/^NP/ <- /^NN/)", "(PP-LOC ... (NP ... (/^NN/ )))"),
]
_TIMED = "NP < PP"  # among the cheapest for NLTK


class Benchmark:
    def __init__(self, treebanks: Path, folder: Path) -> None:
        self.treebanks, self.folder = treebanks, folder
        self.train, self.output = folder / "train.mrg", folder / "output"
        self.train.write_bytes(gzip.decompress((treebanks / "craft/train.mrg.gz").read_bytes()))

    def same_matches(self) -> Iterator[Row]:
        from tools.peers.nltk_tgrep import spans

        dev = self.folder / "dev.mrg"
        dev.write_bytes(gzip.decompress((self.treebanks / "craft/dev.mrg.gz").read_bytes()))
        expected, differing = spans([pair[0] for pair in PATTERNS], dev), []
        for pair, theirs in zip(PATTERNS, expected, strict=True):
            for arguments in (["--tgrep", pair[0]], [pair[1]]):
                measure([*DDOP, "grep", *arguments, dev, "--json"], self.output)
                records = map(json.loads, lines_of(self.output))
                if [[one["line"], one["start"], one["end"]] for one in records] != theirs:
                    differing.append(arguments[-1])
        yield (
            f"{len(PATTERNS)} patterns on `dev`, each in both notations, against NLTK's tgrep",
            f"OTHER matches for {differing}" if differing else "the same matches",
            f"{sum(map(len, expected)):,} matches",
            "",
        )

    def grep(self) -> Iterator[Row]:
        peer = [sys.executable, "-m", "tools.peers.nltk_tgrep"]
        for pattern, arguments in [
            (_TIMED, ["--tgrep", _TIMED]),
            (PATTERNS[2][0], [PATTERNS[2][1]]),
        ]:
            theirs = measure([*peer, pattern, self.train], self.output)
            expected = int(self.output.read_text())
            ours = median_run([*DDOP, "grep", *arguments, self.train, "--count"], self.output)
            count = int(self.output.read_text())
            yield (
                f"counting `{arguments[-1]}`, against NLTK's tgrep",
                f"{_cost(ours)}, {count:,} matches",
                f"{_cost(theirs)}, {expected:,} matches",
                f"{theirs.cpu_seconds / ours.cpu_seconds:.0f} times faster",
            )

    def grep_growth(self) -> Iterator[Row]:
        large = self.folder / "large.mrg"
        large.write_bytes(self.train.read_bytes() * 10)
        runs = [[*DDOP, "grep", PATTERNS[2][1], path] for path in (large, self.train)]
        yield _growth("a concordance of `train` ten times over, against once", *runs)

    def against(self) -> Iterator[Row]:
        measure([*DDOP, "prepare", self.train], self.output)
        trees = lines_of(self.output)
        half = len(trees) // 2
        a = write_lines(self.folder / "a.mrg", trees[:half])
        b = write_lines(self.folder / "b.mrg", trees[half:])
        ours = median_run(_against(a, b), self.output)
        found = sorted(lines_of(self.output))
        compared = ratio = "disco-dop was not found"
        if python := discodop.find_python():
            theirs = measure(discodop.fragments_command(python, a, b), self.output)
            is_same = sorted(lines_of(self.output)) == found
            compared = f"{_cost(theirs)}, {'the same' if is_same else 'OTHER'} lines"
            ratio = f"{theirs.cpu_seconds / ours.cpu_seconds:.0f} times faster"
        what = f"`--against`, {half:,} prepared trees and {len(trees) - half:,}, against disco-dop"
        yield what, f"{_cost(ours)}, {len(found):,} fragments", compared, ratio

    def against_growth(self) -> Iterator[Row]:
        source = self.treebanks / "icepahc/icepahc.psd.gz"
        measure([*DDOP, "prepare", source, "--profile=icepahc"], self.output)
        trees, runs = lines_of(self.output), []
        for step in (2, 20):
            a = write_lines(self.folder / f"a{step}.mrg", trees[::step])
            b = write_lines(self.folder / f"b{step}.mrg", trees[1::step])
            runs.append(_against(a, b))
        yield _growth("`--against` on the halves of IcePaHC, against a tenth of each", *runs)


def _against(a: Path, b: Path) -> list[str | Path]:
    return [*DDOP, "fragments", a, "--against", b, "--jobs=1"]


def _growth(what: str, *commands: list) -> Row:
    large, small = map(median_run, commands)
    return (
        what,
        _cost(large),
        _cost(small),
        f"{large.cpu_seconds / small.cpu_seconds:.1f} times as long",
    )


def _cost(usage: Usage) -> str:
    return f"{usage.cpu_seconds:.3g} s, {usage.megabytes:,.0f} MB"


PARTS = {
    "same": Benchmark.same_matches,
    "grep": Benchmark.grep,
    "against": Benchmark.against,
    "grep-growth": Benchmark.grep_growth,
    "against-growth": Benchmark.against_growth,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebanks", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    arguments = parser.parse_args()
    print(f"Measured on {machine()}.\n\n| what | ddop | compared with | ratio |\n|---|---|---|---|")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(arguments.treebanks, Path(folder))
        for part in arguments.only:
            for row in PARTS[part](benchmark):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
