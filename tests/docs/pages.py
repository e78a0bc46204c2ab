"""The manual's pages, and the examples in them.

A `console` block holds shell commands after `$ `, each followed by what it prints, and a `pycon`
block holds doctests. Both are run. An `sh` block needs something that the tests lack. A `toml`
block that starts with a comment such as `# my.toml` is saved under that name for the examples.
"""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from tests.helpers import CHECKOUT, DDOP

PAGES = sorted(
    [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("grammars/**/*.md")]
)
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(CHECKOUT)))


def blocks(page, language):
    return [text for kind, text in _BLOCK.findall(page.read_text("utf-8")) if kind == language]


def prose(page):
    return _BLOCK.sub("", page.read_text("utf-8"))


def shell_examples(page):
    """Pairs of a command and the output that the page shows for it."""
    return _COMMAND.findall("".join(blocks(page, "console")))


def set_up_clone(page, folder):
    """What the examples expect of a reader's folder: the sample, the page's files and a `ddop`."""
    shutil.copytree(CHECKOUT / "grammars" / "sample", folder / "grammars" / "sample")
    for text in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", text):
            (folder / named[1]).write_text(text, "utf-8")
    program = folder / ".bin" / "ddop"
    program.parent.mkdir()
    program.write_text(f'#!/bin/sh\nexec {shlex.join(DDOP)} "$@"\n', "utf-8")
    program.chmod(0o755)


def run_in_clone(command, folder):
    """The exit code, and stdout with stderr as a terminal would show them."""
    environment = {
        **{name: value for name, value in os.environ.items() if name != "FORCE_COLOR"},
        "PATH": f"{folder / '.bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(CHECKOUT),
        "DDOP_CACHE": str(folder / ".cache"),
        "COLUMNS": "100",
    }
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=environment,
        cwd=folder,
        timeout=500,
    )
    lines = [line for line in done.stdout.splitlines() if "compiling kernels" not in line]
    return done.returncode, "".join(f"{line.rstrip()}\n" for line in lines)
