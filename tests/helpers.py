"""What tests in several folders share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from ddop_bridge.cli.main import ddop as commands

CHECKOUT = Path(__file__).parent.parent
DDOP = [sys.executable, "-m", "ddop_bridge"]


def ddop(*arguments, stdin=b"", env=None, expect=0, cwd=None):
    """Run the real command, check its exit code, and return it with its output decoded."""
    done = subprocess.run(
        [*DDOP, *map(str, arguments)],
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        capture_output=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=500,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    return done


def in_process(*arguments, stdin=None, expect=0):
    """`ddop` without the cost of a new process. What it logs goes to `caplog`, not to stderr."""
    result = CliRunner().invoke(commands, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == expect, result.output
    return result


def corpus(name):
    """A real treebank from beside the checkout. The test skips where it is absent."""
    path = CHECKOUT.parent / "shared" / "treebanks" / name
    if not path.exists():
        pytest.skip(f"the treebank {name} is not in ../shared/treebanks")
    return path
