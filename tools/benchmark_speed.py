"""Run an earlier release and this code in turn, and print how much faster this code is.

    python -m tools.benchmark_speed TREEBANKS [--only ROW ...] [--work DIR]

TREEBANKS is a folder that holds craft/, alpino-split/ and persian-ud/. Each side trains its own
models, and parses the held-out sentences of at most 40 words. Times are medians, in CPU seconds on
one core unless a row says "by the clock". Parsing leaves out the time of a run on one word.

The whole run takes about an hour. With --work, models are kept as DIR/SIDE/CORPUS-MODEL.model, such
as release/craft-preset.model, and used again. The row `preset-training` always trains this code's
anew. After a change to training, delete the others in DIR/current.
"""

import argparse
import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ddop_bridge import evaluate
from ddop_bridge.support.files import bundled
from tools.measuring import Usage, lines_of, machine, measure, one_core, write_lines

_CHECKOUT = Path(__file__).resolve().parents[1]
_LONGEST = 40  # words
_MOST_LOSS, _SIGNIFICANT = 0.15, 0.05  # of F1 on CRAFT; a p-value elsewhere
_STARTS_PER_RUN = 3  # a start is short, so it is timed more often

_MODELS = {"default": [], "preset": ["--preset=best"]}
_HEADER = ("what", "before", "now", "result", "must", "goal", "verdict")

_JOBS_SCRIPT = """
import sys, time
import ddop_bridge as ddop

model, sentences = ddop.load(sys.argv[1]), open(sys.argv[2], encoding="utf-8").readlines()
ddop.parse(model, sentences[:50], engine="builtin", jobs=1)
started = time.perf_counter()
trees = ddop.parse(model, sentences, engine="builtin", jobs=int(sys.argv[3]))
print(time.perf_counter() - started)
print(*trees, sep="\\n")
"""

Row = Sequence[str]


class Corpus(NamedTuple):
    name: str
    profile: str
    train: Path
    sentences: Path
    gold: Path


class Side:
    """One version of the code, with its own models, kernels and bytecode."""

    def __init__(self, code: Path, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        self._env = {
            "PYTHONPATH": str(code),
            "NUMBA_CACHE_DIR": str(folder / "kernels"),
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",  # an installed package has its bytecode
        }

    def python(self, *arguments: str | Path, output: Path | None = None, **env: str) -> Usage:
        return measure([sys.executable, "-P", *arguments], output, self._env | env)

    def ddop(self, *arguments: str | Path, output: Path | None = None, **env: str) -> Usage:
        return self.python("-m", "ddop_bridge", *arguments, output=output, **env)

    def model(self, corpus: Corpus, kind: str) -> Path:
        path = self.folder / f"{corpus.name}-{kind}.model"
        if not path.exists():
            self.training_seconds(corpus, kind, anew=True)
        return path

    def training_seconds(self, corpus: Corpus, kind: str, anew: bool) -> float:
        """With the kernels compiled beforehand."""
        path = self.folder / f"{corpus.name}-{kind}.model"
        record = path.with_suffix(".seconds")
        if anew or not record.exists():
            path.unlink(missing_ok=True)  # it may be a link to a model that was trained elsewhere
            train = partial(self.ddop, "train", *_MODELS[kind], "--jobs=1", "-o")
            train(self.folder / "sample.model", bundled("sample") / "train.mrg")
            with one_core():
                usage = train(path, corpus.train, f"--profile={corpus.profile}")
            record.write_text(f"{usage.cpu_seconds}\n")
        return float(record.read_text())

    def parse(self, corpus: Corpus, kind: str, sentences: Path, **env: str) -> Usage:
        command = "parse", self.model(corpus, kind), sentences, "--engine=builtin"
        return self.ddop(*command, output=self.parses(kind, sentences), **env)

    def parses(self, kind: str, sentences: Path) -> Path:
        return self.folder / f"{sentences.stem}-{kind}.mrg"


class Comparison:
    def __init__(self, treebanks: Path, release: Path, folder: Path, runs: int) -> None:
        self._treebanks, self._folder, self._runs = treebanks, folder, runs
        self._sides = Side(release, folder / "release"), Side(_CHECKOUT, folder / "current")
        self._corpus = cache(self._prepared)

    def _prepared(self, name: str) -> Corpus:
        ddop, folder = self._sides[1].ddop, self._folder
        if name == "persian":
            profile, train, held_out = name, folder / name / "train.mrg", folder / name / "test.mrg"
            shutil.rmtree(folder / name, ignore_errors=True)
            division = "--profile=persian", "--dev=0", "--test=0.2"
            ddop("split", self._treebanks / "persian-ud", "-o", folder / name, *division)
        else:
            profile, part = {
                "craft": ("english", "craft/{}.mrg.gz"),
                "alpino": ("dutch", "alpino-split/{}.xml.xz"),
            }[name]
            train, held_out = (self._treebanks / part.format(one) for one in ("train", "dev"))
        sentences, gold = folder / f"{name}.txt", folder / f"{name}.mrg"
        ddop("prepare", held_out, f"--profile={profile}", "--words", output=sentences)
        ddop("prepare", held_out, f"--profile={profile}", "--stage=clean", output=gold)
        is_short = [line.count(" ") < _LONGEST for line in lines_of(sentences)]
        for path in (sentences, gold):
            pairs = zip(lines_of(path), is_short, strict=True)
            write_lines(path, [line for line, short in pairs if short])
        return Corpus(name, profile, train, sentences, gold)

    def _in_turn(self, seconds: Callable[[Side], float], runs: int) -> list[float]:
        """Turn by turn, so that a drift in the machine's speed meets both alike."""
        turns = [list(map(seconds, self._sides)) for _ in range(runs)]
        return [median(own) for own in zip(*turns, strict=True)]

    def _one_sentence(self, kind: str) -> Path:
        """One of the median length. Its kernels are compiled after this."""
        craft = self._corpus("craft")
        by_length = sorted(lines_of(craft.sentences), key=lambda line: line.count(" "))
        path = write_lines(self._folder / "one.txt", [by_length[len(by_length) // 2]])
        for side in self._sides:
            side.parse(craft, kind, path)
        return path

    def parsing(self, kind: str, must: float, goal: float) -> Iterator[Row]:
        craft, word = self._corpus("craft"), write_lines(self._folder / "word.txt", ["Results"])
        some = write_lines(self._folder / "some.txt", lines_of(craft.sentences)[::8])
        for side in self._sides:
            side.parse(craft, kind, some)  # which also compiles the kernels that few need

        def seconds(side: Side) -> float:
            loading, whole = (side.parse(craft, kind, one) for one in (word, craft.sentences))
            return whole.cpu_seconds - loading.cpu_seconds

        with one_core():
            times = self._in_turn(seconds, self._runs)
        count = len(lines_of(craft.sentences))
        yield _speed_row(f"{kind}, parsing {count:,} sentences", times, must, goal)
        yield self._accuracy_row(craft, kind)

    def training(self, must: float, goal: float) -> Iterator[Row]:
        craft, (release, current) = self._corpus("craft"), self._sides
        times = [
            release.training_seconds(craft, "preset", anew=False),
            current.training_seconds(craft, "preset", anew=True),
        ]
        yield _speed_row("preset, training", times, must, goal)

    def start(self, must: float, goal: float) -> Iterator[Row]:
        def seconds(kind: str, sentence: Path, side: Side) -> float:
            return side.parse(self._corpus("craft"), kind, sentence).cpu_seconds

        for kind in _MODELS:
            timed = partial(seconds, kind, self._one_sentence(kind))
            with one_core():
                times = self._in_turn(timed, _STARTS_PER_RUN * self._runs)
            yield _speed_row(f"{kind}, one sentence, whole process", times, must, goal)

    def first_parse(self, must: float, goal: float) -> Iterator[Row]:
        def seconds(kind: str, sentence: Path, side: Side) -> float:
            with tempfile.TemporaryDirectory() as empty:
                usage = side.parse(self._corpus("craft"), kind, sentence, NUMBA_CACHE_DIR=empty)
            return usage.wall_seconds

        for kind in _MODELS:
            times = self._in_turn(partial(seconds, kind, self._one_sentence(kind)), self._runs)
            yield _speed_row(f"{kind}, first parse, by the clock", times, must, goal)

    def two_jobs(self, must: float, goal: float) -> Iterator[Row]:
        craft, current, output = self._corpus("craft"), self._sides[1], self._folder / "jobs.txt"
        for kind in _MODELS:
            script = "-c", _JOBS_SCRIPT, current.model(craft, kind), craft.sentences
            times: dict[str, list[float]] = {"1": [], "2": []}
            results = set()
            for jobs in [*times] * self._runs:
                current.python(*script, jobs, output=output)
                seconds, *trees = lines_of(output)
                times[jobs].append(float(seconds))
                results.add(tuple(trees))
            if len(results) > 1:
                sys.exit("the trees depend on the number of jobs")
            what = f"{kind}, this code from Python, `jobs=1` and `jobs=2`, by the clock"
            yield _speed_row(what, list(map(median, times.values())), must, goal)

    def accuracy(self, name: str) -> Iterator[Row]:
        corpus = self._corpus(name)
        for kind in _MODELS:
            for side in self._sides:
                side.parse(corpus, kind, corpus.sentences)
            yield self._accuracy_row(corpus, kind)

    def _accuracy_row(self, corpus: Corpus, kind: str) -> Row:
        before, now = (
            evaluate(corpus.gold, side.parses(kind, corpus.sentences), profile=corpus.profile)
            for side in self._sides
        )
        test = now.against(before)["f1"]
        if corpus.name == "craft":
            must, holds = f"-{_MOST_LOSS}", test.difference >= -_MOST_LOSS
        else:
            must, holds = (
                "no significant loss",
                test.difference >= 0 or test.p_value >= _SIGNIFICANT,
            )
        return (
            f"{kind}, F1 on {now.sentences:,} sentences of {corpus.name}",
            f"{before.f1:.2f}", f"{now.f1:.2f}", f"{test.difference:+.2f}, p {test.p_value:.3f}",
            must, "", "holds" if holds else "FAILS",
        )  # fmt: skip


ROWS: dict[str, Callable[[Comparison], Iterator[Row]]] = {
    "preset-training": lambda one: one.training(must=2, goal=4),
    "preset-parsing": lambda one: one.parsing("preset", must=3, goal=5),
    "default-parsing": lambda one: one.parsing("default", must=1.3, goal=2.5),
    "one-sentence": lambda one: one.start(must=1.5, goal=3),
    "first-parse": lambda one: one.first_parse(must=1.5, goal=3),
    "jobs": lambda one: one.two_jobs(must=1.7, goal=1.9),
    "alpino": lambda one: one.accuracy("alpino"),
    "persian": lambda one: one.accuracy("persian"),
}


def _speed_row(what: str, seconds: Sequence[float], must: float, goal: float) -> Row:
    before, now = seconds
    ratio = before / now
    verdict = "at the goal" if ratio >= goal else "holds" if ratio >= must else "FAILS"
    return (
        what,
        f"{before:.2f} s",
        f"{now:.2f} s",
        f"{ratio:.2f} times",
        f"{must}",
        f"{goal}",
        verdict,
    )


def unpacked(commit: str, folder: Path) -> Path:
    """A commit of this clone's history."""
    command = ["git", "-C", str(_CHECKOUT), "archive", "--end-of-options", commit]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        sys.exit(f"cannot take {commit} from git: {done.stderr.decode(errors='replace').strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def main() -> None:
    options = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument("treebanks", type=Path)
    earlier = options.add_mutually_exclusive_group()
    earlier.add_argument("--release", type=Path, metavar="DIR", help="a checkout to compare with")
    earlier.add_argument("--commit", default="f4ea8c7", help="or a commit (default: %(default)s)")
    options.add_argument(
        "--only", nargs="+", choices=ROWS, default=list(ROWS), metavar="ROW", help=", ".join(ROWS)
    )
    options.add_argument("--work", type=Path, metavar="DIR", help="keep models and kernels here")
    options.add_argument("--runs", type=int, default=3, help="of each timing but training")
    given = options.parse_args()
    if given.runs < 1:
        options.error("--runs must be at least 1")
    # Without the package there, Python would find this code and compare it with itself.
    if given.release and not (given.release / "ddop_bridge" / "__main__.py").is_file():
        options.error(f"{given.release} holds no ddop_bridge")

    with tempfile.TemporaryDirectory() as temporary:
        folder = (given.work or Path(temporary)).resolve()
        release = given.release or unpacked(given.commit, folder / "release" / given.commit)
        comparison = Comparison(given.treebanks, release.resolve(), folder, given.runs)
        print(f"Against {given.release or given.commit}, on {machine()}.\n")
        rows = (row for name in given.only for row in ROWS[name](comparison))
        for row in chain([_HEADER, ["---"] * len(_HEADER)], rows):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
