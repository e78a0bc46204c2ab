"""`parse -o FILE --resume`."""

import errno
import os
import resource
import shutil
import subprocess
import time
from unittest.mock import Mock

import pytest

from ddop_bridge import DdopError
from ddop_bridge.support.resuming import resumable_output
from tests.helpers import CHECKOUT, DDOP, ddop

TEXT = "".join(f"The cat saw {number} dogs in the garden .\n\n" for number in range(40))
LINES = [b"one\n", b"\n", b"three\n"]


def command(model, output, *more):
    return ["parse", model, "--engine", "builtin", "-o", output, "--resume", *more]


@pytest.fixture(scope="module")
def unbroken(sample_model):
    return ddop("parse", sample_model, "--engine", "builtin", stdin=TEXT).stdout


def test_after_sigkill_only_the_same_run_goes_on(sample_model, unbroken, tmp_path):
    output, partial = tmp_path / "out", tmp_path / "out.partial"
    same = command(sample_model, output)
    with subprocess.Popen([*DDOP, *same], stdin=subprocess.PIPE) as process:
        process.stdin.write("".join(TEXT.splitlines(True)[:30]).encode())
        process.stdin.flush()
        while not (partial.exists() and partial.read_text().count("\n") == 30):
            assert process.poll() is None
            time.sleep(0.05)
        assert "another run" in ddop(*same, stdin=TEXT, expect=1).stderr
        process.kill()
    so_far = partial.read_text()
    assert unbroken.startswith(so_far) and not output.exists()

    other_model = command(CHECKOUT / "tests" / "data" / "version-1.model", output)
    assert "different model" in ddop(*other_model, stdin=TEXT, expect=1).stderr
    assert "different objective" in ddop(*same, "--objective=mpd", stdin=TEXT, expect=1).stderr
    assert "other input" in ddop(*same, stdin=TEXT.replace(" 3 ", " 4 "), expect=1).stderr
    assert partial.read_text() == so_far

    assert "going on after" in ddop(*same, "--jobs=1", stdin=TEXT).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", unbroken)]


def test_after_a_full_disk(sample_model, unbroken, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    sentences = tmp_path / "in"
    sentences.write_text(TEXT)
    same = command(sample_model, tmp_path / "out", sentences)
    done = subprocess.run([*DDOP, *same], preexec_fn=small_disk, capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "the same command goes on" in done.stderr

    sentences.write_text(TEXT + "One more .\n")
    assert "different input" in ddop(*same, expect=1).stderr
    sentences.write_text(TEXT)
    ddop(*same)
    assert (tmp_path / "out").read_text() == unbroken


def run(path, stop=False):
    """Answer each of LINES with itself. Returns how many were left to do."""
    inputs = iter(LINES)
    with resumable_output(path) as output:
        output.catch_up({"model": "m"}, lambda: next(inputs, None))
        left = list(inputs)
        for line in left:
            output.write(line, line, "-")
        if stop:
            raise DdopError("stopped")
    return len(left)


@pytest.mark.parametrize("suffix", ["partial", "resume"])
def test_either_file_may_be_torn_at_any_byte(tmp_path, suffix):
    path, torn = tmp_path / "out", tmp_path / f"out.{suffix}"
    for size in range(100):
        with pytest.raises(DdopError, match="stopped"):
            run(path, stop=True)
        is_whole = size >= torn.stat().st_size
        torn.write_bytes(torn.read_bytes()[:size])
        assert (run(path) == 0) == is_whole
        assert path.read_bytes() == b"".join(LINES)


def test_a_record_of_version_1_is_resumed(tmp_path):
    for suffix in ("partial", "resume"):
        shutil.copy(CHECKOUT / "tests" / "data" / f"version-1.{suffix}", tmp_path / f"out.{suffix}")
    assert run(tmp_path / "out") == 1
    assert (tmp_path / "out").read_bytes() == b"".join(LINES)


def test_a_record_of_version_2_is_resumed(tmp_path):
    for suffix in ("partial", "resume"):
        shutil.copy(CHECKOUT / "tests" / "data" / f"version-2.{suffix}", tmp_path / f"out.{suffix}")
    inputs = iter([b"one", b"two", b"three"])
    with resumable_output(tmp_path / "out", b"<all>\n", b"</all>\n") as output:
        output.catch_up({"model": "m"}, lambda: next(inputs, None))
        output.write(next(inputs), b"c\n", "-")
    assert (tmp_path / "out").read_bytes() == b"<all>\na\na\nc\n</all>\n"


def test_going_on_with_other_brackets_is_refused(run, sample_model, tmp_path):
    output, first = tmp_path / "out", "She ate (NP the cake with a fork ) .\n"
    same = command(sample_model, output, "--bracketed", "-j1")
    run(*same, stdin=first + "( \n", expect=1)
    assert "other input" in run(*same, stdin=first.replace("NP", "_") * 2, expect=1).stderr
    assert "going on after 1" in ddop(*same, stdin=first * 2).stderr
    assert output.read_text().count("(NP (NP (DT the) (NN cake)) (PP") == 2


@pytest.mark.parametrize("best", [[], ["--best=2"]])
def test_a_list_goes_on_only_at_the_same_length(run, sample_file, tmp_path, monkeypatch, best):
    same, record = command(sample_file, tmp_path / "out", "-j1", *best), tmp_path / "out.resume"
    run(*same, stdin=TEXT[:120])
    expected = (tmp_path / "out").read_text()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", Mock(side_effect=OSError(errno.EIO, "failed")))
        run(*same, stdin=TEXT[:120], expect=1)
    # The releases before this option did not record it.
    record.write_text(record.read_text().replace(', "best": null', ""))
    assert "different best" in run(*same, "--best=3", stdin=TEXT[:120], expect=1).stderr
    run(*same, stdin=TEXT[:120])
    assert (tmp_path / "out").read_text() == expected
