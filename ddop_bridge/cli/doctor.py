"""`ddop doctor`."""

import subprocess
from typing import TYPE_CHECKING

import click

from ddop_bridge.support.errors import DdopError

if TYPE_CHECKING:
    from ddop_bridge.engines.external.programs import Program

_OK, _FLAWED, _MISSING, _FAILED = "ok", "usable", "not found", "FAILED"


@click.command(short_help="Find and test the external programs.")
def doctor() -> None:
    """Show which engines are found, and whether each passes its self-test.

    The exit status is 1 if one that is installed or named does not work.
    """
    from ddop_bridge.engines.external.programs import PROGRAMS

    states = {}
    for kind in PROGRAMS:
        states[kind.name], details = _examine(kind)
        click.echo(f"{kind.name}: {states[kind.name]}")
        for detail in details:
            click.echo(f"  {detail}")
    click.echo("builtin: always there")
    click.echo(f"berkeley, for --splitter berkeley: {_berkeley()}")
    working = [name for name, state in states.items() if state in (_OK, _FLAWED)]
    click.echo(f"--engine auto takes {[*working, 'builtin'][0]}")
    if _FAILED in states.values():
        raise SystemExit(1)


def _examine(kind: "type[Program]") -> tuple[str, list[str]]:
    from ddop_bridge.engines.external.programs import DiscoDop
    from ddop_bridge.engines.external.self_test import self_test

    try:
        program = kind.find()
    except DdopError as error:
        return _FAILED, [str(error), kind.advice()]
    if program is None:
        return _MISSING, [kind.advice()]
    failure, flaw = self_test(program)
    if failure:
        return _FAILED, [program.path, f"In its self-test it {failure}", kind.advice()]
    details = [program.path]
    if kind is DiscoDop:
        details += _discodop_version(program.path)
    if not flaw:
        return _OK, [*details, "It passed its self-test"]
    remedy = ["The release 0.5.2 lists them all"] if kind is DiscoDop else []
    return _FLAWED, [*details, f"It {flaw}", *remedy]


def _berkeley() -> str:
    from ddop_bridge.models.latent.berkeley import find_berkeley

    try:
        return f"found\n  {find_berkeley()[-1]}"
    except DdopError as error:
        return f"{_MISSING}\n  {error}"


def _discodop_version(python: str) -> list[str]:
    import subprocess_tee

    command = [python, "-c", "import discodop; print(discodop.__version__)"]
    done = subprocess_tee.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    return [f"disco-dop {done.stdout.strip()}"] if done.returncode == 0 else []
