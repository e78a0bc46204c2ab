import os
import subprocess
import sys

import pytest

from ddop_bridge.kernels import ahead, store
from ddop_bridge.kernels.jit import BareKernel
from ddop_bridge.kernels.machine_code import IS_SUPPORTED
from ddop_bridge.support.tables import imported
from tests.helpers import CHECKOUT
from tools.list_kernels import listing

needs_entries = pytest.mark.skipif(not IS_SUPPORTED, reason="all kernels go through Numba here")

SCRIPT = """
import sys
from ddop_bridge.kernels.jit import bare_kernel, kernel

@bare_kernel
def triple(number):
    return 3 * number

@kernel
def double(number):
    return 2 * number

print(triple(14), "numba" in sys.modules, double(21), len(double.dispatcher.stats.cache_hits))
"""
COMPILED, LOADED = "42 True 42 0\n", f"42 {not IS_SUPPORTED} 42 1\n"


def run_script(folder, env):
    command = [sys.executable, folder / "script.py"]
    return subprocess.check_output(command, env=env | {"PYTHONPATH": str(CHECKOUT)}, text=True)


@pytest.mark.parametrize("home", ["home", "blocked"])
def test_kernels_are_cached_when_the_install_cannot_be_written(tmp_path, home):
    # A file where a folder is needed stops even root.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    (tmp_path / "script.py").write_text(SCRIPT)
    unset = "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "DDOP_CACHE"
    env = {name: value for name, value in os.environ.items() if name not in unset}
    env |= {"HOME": str(tmp_path / home), "TMPDIR": str(tmp_path)}
    assert [run_script(tmp_path, env) for _ in range(2)] == [COMPILED, LOADED]


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 0.5)])
def test_a_damaged_file_in_the_cache_is_compiled_again(tmp_path, suffix, kept):
    (tmp_path / "script.py").write_text(SCRIPT)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run_script(tmp_path, env)
    for path in (*tmp_path.rglob(f"*.{suffix}"), *tmp_path.rglob("*.kernel")):
        path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [run_script(tmp_path, env) for _ in range(2)] == [COMPILED, LOADED]


def test_a_change_in_an_imported_step_changes_the_checksum(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "caller.py").write_text("from called import one")
    checksums = set()
    for number in (1, 1, 22):
        source = f"from ddop_bridge.kernels.jit import step\none = step(lambda: {number})"
        (tmp_path / "called.py").write_text(source)
        store.source_checksum.cache_clear()
        __import__("caller")
        checksums.add(store.source_checksum("caller"))
        del sys.modules["caller"], sys.modules["called"]
    assert len(checksums) == 2


@needs_entries
def test_a_file_that_is_being_filled_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    one, other = (store.CacheFile(tmp_path / "source.py", "name") for _ in range(2))

    def make():
        assert other.read() is None and other.fill(pytest.fail) is None
        return b"code"

    assert one.fill(make) == other.fill(pytest.fail) == other.read() == b"code"


@needs_entries
def test_a_helper_compiles_the_later_calls_of_a_run_and_is_then_gone(tmp_path, monkeypatch):
    lines = ahead.usual_runs()["training the default model"][:2]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(ahead, "usual_runs", lambda: {"run": [*lines, '["no.such:kernel"]']})
    monkeypatch.setattr(ahead, "thread_count", lambda _: 8)
    monkeypatch.setattr(ahead, "_helpers", {})
    first, second = ahead._calls(lines)
    assert ahead.compiled(*first) == first[2].read()
    (helper,) = ahead._helpers["run"]
    assert helper.wait(120) == 0 and second[2].read()
    ahead.dismiss_helpers()
    assert ahead._helpers == {"run": []}


@needs_entries
def test_the_list_of_usual_calls_is_up_to_date():
    assert ahead.USUAL_CALLS.read_text() == listing(), "run `python -m tools.list_kernels`"
    for lines in ahead.usual_runs().values():
        for line in lines:
            kernel = imported(line.split('"')[1])
            assert isinstance(kernel, BareKernel) and all(kernel.entries.values())
            assert line in [ahead.line_for(kernel, kind) for kind in kernel.entries]
