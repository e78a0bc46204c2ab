"""Time and memory of one command, for the benchmarks."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

DDOP = [sys.executable, "-m", "ddop_bridge"]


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
    with Path(output or os.devnull).open("wb") as stdout, tempfile.TemporaryFile() as stderr:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr,
            env={**os.environ, **(env or {})},
        )  # fmt: skip
        _, status, usage = os.wait4(process.pid, 0)
        wall_seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        stderr.seek(0)
        log = stderr.read().decode(errors="replace")
    if process.returncode and not may_fail:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{log[-3000:]}")
    megabytes = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    return Usage(usage.ru_utime + usage.ru_stime, wall_seconds, megabytes, log, process.returncode)


def median_run(command: Sequence[str | Path], output: Path | None = None, runs: int = 3) -> Usage:
    """The run with the median CPU time, after one that compiles kernels and fills caches."""
    measure(command, output)
    return sorted(measure(command, output) for _ in range(runs))[runs // 2]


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
