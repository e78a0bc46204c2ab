"""Train every model on CRAFT, parse dev-sample with every objective, and print the table.

    python -m tools.benchmark_models CRAFT [--jobs N] [--only TEXT] [--write docs/choosing.md]

CRAFT is the folder with train.mrg.gz, dev-sample.txt and dev-sample.mrg. Each command gets one
thread. Times are its CPU seconds, start-up included, with the kernels compiled beforehand.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

from ddop_bridge import evaluate, load
from ddop_bridge.support.files import atomic_write
from ddop_bridge.support.threads import ordered_map
from tools.measuring import DDOP, Usage, lines_of, machine, measure, write_lines

# The options of `ddop train --model`, and the objectives to parse with.
SYSTEMS = {
    "pcfg": ["mcp", "mpp", "pmpg", "pcfg+pmpg"],
    "double-dop": ["mcp", "mpd", "mpp", "mrs", "mrp", "shortest", "sl-dop", "ls-dop"],
    "double-dop --estimator ewe": ["mcp"],
    "double-dop --estimator ml": ["mcp"],
    "dop1": ["mcp"],
    "dop1 --samples 50000": ["mcp"],
    "pdop": ["mcp", "mpp"],
    "goodman": ["mcp"],
    "goodman --estimator ewe": ["mcp"],
    "goodman --estimator bonnema": ["mcp"],
    "goodman --estimator bod01": ["mcp", "sl-dop"],
    "goodman --estimator bod01 --max-span 1000": ["mcp"],
}
_HEADER = (
    "| `--model` | `--objective` | F1 | exact | fragments | rules | training s | training MB "
    "| sentences/s | parsing MB |\n|---|---|" + "--:|" * 8
)
_TABLE = re.compile(r"(?<=<!-- models -->\n).*(?=<!-- end -->)", re.DOTALL)


def train(treebank: Path, system: str, model: Path) -> Usage:
    return measure([*DDOP, "train", treebank, "-o", model, "-j1", "--model", *system.split()])


def parse(model: Path, sentences: Path, objective: str, parses: Path) -> Usage:
    options = ["--engine", "builtin", "--objective", objective, "-j1"]
    return measure([*DDOP, "parse", model, sentences, *options], parses)


def rows_of(system: str, craft: Path) -> list[str]:
    sentences, rows = craft / "dev-sample.txt", []
    with tempfile.TemporaryDirectory() as folder:
        model, parses = Path(folder, "model"), Path(folder, "parses.mrg")
        one_sentence = write_lines(Path(folder, "one.txt"), lines_of(sentences)[:1])
        training = train(craft / "train.mrg.gz", system, model)
        if "compiling" in training.log:
            training = train(craft / "train.mrg.gz", system, model)
        info = load(model).info()
        fragments = f"{info['fragments']:,}" if "fragments" in info else "all"
        trained = (
            f"{fragments} | {info['binary_rules']:,} | {training.cpu_seconds:.0f} "
            f"| {training.megabytes:,.0f}"
        )
        for objective in SYSTEMS[system]:
            parse(model, one_sentence, objective, parses)
            parsing = parse(model, sentences, objective, parses)
            scores = evaluate(craft / "dev-sample.mrg", parses)
            rows.append(
                f"| `{system}` | `{objective}` | {scores.f1:.1f} | {scores.exact:.1f} | {trained} "
                f"| {len(lines_of(parses)) / parsing.cpu_seconds:.0f} | {parsing.megabytes:,.0f} |"
            )
            print(rows[-1], file=sys.stderr, flush=True)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("craft", type=Path)
    parser.add_argument("--jobs", type=int, default=1, help="models to measure at once")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", default="", help="the models whose options hold this text")
    choice.add_argument("--write", type=Path, help="replace the table in this page")
    arguments = parser.parse_args()

    systems = [system for system in SYSTEMS if arguments.only in system]
    parts = ordered_map(lambda system: rows_of(system, arguments.craft), systems, arguments.jobs)
    table = "\n".join([_HEADER, *(row for rows in parts for row in rows), ""])
    print(table + "\n" + machine())
    if arguments.write:
        page = _TABLE.sub(lambda _: table, arguments.write.read_text("utf-8"))
        with atomic_write(arguments.write) as stream:
            stream.write(page.encode())


if __name__ == "__main__":
    main()
