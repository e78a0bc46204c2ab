"""Time and memory of one command, for the benchmarks."""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

DDOP = [sys.executable, "-m", "ddop_bridge"]

# A process's peak memory starts at that of its parent, so a small one stands in between.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
seconds = usage.ru_utime + usage.ru_stime, time.perf_counter() - started
with open(sys.argv[1], "w") as report:
    print(*seconds, usage.ru_maxrss, os.waitstatus_to_exitcode(status), file=report)
"""


class Usage(NamedTuple):
    cpu_seconds: float  # user and system, with those of the children that it waited for
    wall_seconds: float
    megabytes: float  # peak resident memory
    log: str  # its stderr
    exit_code: int


def measure(
    command: Sequence[str | Path],
    output: Path | None = None,
    env: Mapping[str, str] | None = None,
    may_fail: bool = False,
) -> Usage:
    """Run a command to its end, with its stdout in `output`. A failure ends the benchmark."""
    with (
        Path(output or os.devnull).open("wb") as stdout,
        tempfile.NamedTemporaryFile("r") as report,
    ):
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, report.name, *command],
            stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE,
            env={**os.environ, **(env or {})}, check=True,
        )  # fmt: skip
        cpu_seconds, wall_seconds, peak, exit_code = map(float, report.read().split())
    log = done.stderr.decode(errors="replace")
    if exit_code and not may_fail:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{log[-3000:]}")
    megabytes = peak / (1 << (20 if sys.platform == "darwin" else 10))
    return Usage(cpu_seconds, wall_seconds, megabytes, log, int(exit_code))


def median_run(command: Sequence[str | Path], output: Path | None = None, runs: int = 3) -> Usage:
    """The run with the median CPU time, after one that compiles kernels and fills caches."""
    measure(command, output)
    return sorted(measure(command, output) for _ in range(runs))[runs // 2]


@contextmanager
def one_core() -> Iterator[None]:
    """Child processes inherit it, so that Java's extra threads gain it nothing."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def lines_of(path: Path) -> list[str]:
    return path.read_text("utf-8").split("\n")[:-1]


def write_lines(path: Path, lines: Sequence[str]) -> Path:
    path.write_text("".join(line + "\n" for line in lines), "utf-8")
    return path


def machine() -> str:
    facts = Path("/proc/cpuinfo")
    text = facts.read_text() if facts.exists() else ""
    names = [
        line.split(":")[1].strip() for line in text.split("\n") if line.startswith("model name")
    ]
    vectors = " with AVX-512" if "avx512f" in text else ""
    processor = names[0] if names else platform.machine()
    return f"{os.cpu_count()} cores of {processor}{vectors}, Python {platform.python_version()}"
