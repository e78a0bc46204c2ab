import doctest
import importlib
import os
import subprocess
import sys
import threading
from itertools import count, islice

import pytest

from ddop_bridge.support.files import atomic_write
from ddop_bridge.support.threads import ordered_map
from tests.helpers import CHECKOUT

KERNEL = """
from ddop_bridge.kernels.jit import kernel

@kernel
def double(number):
    return 2 * number

print(double(21), len(double.stats.cache_hits))
"""


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "file"
    path.write_text("before")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "before")]


def test_results_keep_their_order_when_a_later_job_ends_first():
    second_done = threading.Event()

    def work(job):
        if job == 0:
            assert second_done.wait(30)
        second_done.set()
        return job

    assert list(ordered_map(work, range(5), 2)) == list(range(5))


def test_endless_input_is_read_only_a_little_ahead():
    source = count()
    results = ordered_map(str, source, 2)
    assert list(islice(results, 3)) == ["0", "1", "2"]
    results.close()
    assert next(source) < 100


def test_a_fault_in_the_input_comes_after_the_results_before_it():
    results = ordered_map(str, map(int, ["1", "x"]), 2)
    assert next(results) == "1"
    with pytest.raises(ValueError):
        next(results)


@pytest.mark.parametrize("home", ["home", "blocked"])
def test_kernels_are_cached_when_the_install_cannot_be_written(tmp_path, home):
    # A file where a folder is needed stops even root.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    (tmp_path / "script.py").write_text(KERNEL)
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= {"HOME": str(tmp_path / home), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "script.py"]
    runs = [subprocess.check_output(command, env=env, text=True) for _ in range(2)]
    assert runs == ["42 0\n", "42 1\n"]


def test_the_examples_in_docstrings():
    paths = [p for p in (CHECKOUT / "ddop_bridge").rglob("*.py") if ">>> " in p.read_text("utf-8")]
    names = [".".join(path.relative_to(CHECKOUT).with_suffix("").parts) for path in paths]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 0.5)])
def test_a_damaged_file_in_the_kernel_cache_is_compiled_again(tmp_path, suffix, kept):
    (tmp_path / "script.py").write_text(KERNEL)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, tmp_path / "script.py"]
    subprocess.check_output(command, env=env)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    runs = [subprocess.check_output(command, env=env, text=True) for _ in range(2)]
    assert runs == ["42 0\n", "42 1\n"]
