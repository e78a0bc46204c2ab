"""Refusing, before any work, an output that cannot be written or that would destroy an input.

Files are compared by device and inode, so no link, second name or redirection gets past.
"""

import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ddop_bridge.support.errors import InputError

_Path = str | os.PathLike[str]
_Files = dict[tuple[int, int], str]  # names by identity

_MOST_LINKS = 40
_command: ContextVar[tuple[_Files, _Files] | None] = ContextVar("inputs and outputs", default=None)


@contextmanager
def guarding() -> Iterator[None]:
    """Within the block, no file may go to both `reads` and `writes`, in either order."""
    token = _command.set(({}, {}))
    try:
        yield
    finally:
        _command.reset(token)


def reads(source: _Path | int) -> None:
    """Note an input: a path, or the descriptor of an open file."""
    if (files := _command.get()) and (identity := _identity(source)):
        files[0][identity] = "the file on stdin" if source == 0 else str(source)
        _refuse_if_both(identity, *files)


def writes(target: _Path | int) -> None:
    """Note an output, and refuse it unless it can be written."""
    if (files := _command.get()) and (identity := _identity(target)):
        files[1][identity] = "stdout" if target == 1 else str(target)
        _refuse_if_both(identity, *files)
    if not isinstance(target, int) and (cause := _obstacle(Path(target))):
        raise InputError(str(target), None, f"cannot write: {cause}")


def writes_below(folder: _Path, *names: _Path) -> None:
    """Note an output folder, which may not exist yet, and the files that it will get."""
    for name in (*names, ".ddop"):
        path = Path(folder, name)
        while not os.path.lexists(path.parent):  # such folders will be made
            path = path.parent
        if not os.path.isdir(path.parent):  # noqa: PTH112 - Path's raises for a loop of links
            raise InputError(str(path.parent), None, "cannot write: it is not a folder")
        writes(path)


def descriptor_named(path: _Path) -> int | None:
    """The number of our own open file that a path such as /dev/stdout stands for, if any."""
    link = Path(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(link.parent)
        if link.name.isdecimal() and re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/.*)?/fd", folder):
            return int(link.name)
        try:
            link = Path(folder, link.readlink())
        except OSError:
            break
    return None


def _identity(file: _Path | int) -> tuple[int, int] | None:
    """Of a regular file. A terminal or a device may well be both read and written."""
    with suppress(OSError, ValueError):
        status = os.stat(file)  # noqa: PTH116 - it may be a descriptor
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None


def _refuse_if_both(identity: tuple[int, int], inputs: _Files, outputs: _Files) -> None:
    if identity in inputs and identity in outputs:
        other_name = f" ({inputs[identity]})" * (inputs[identity] != outputs[identity])
        raise InputError(outputs[identity], None, f"cannot write: it is also an input{other_name}")


def _obstacle(path: Path) -> str | None:
    try:
        if (descriptor := descriptor_named(path)) is not None:
            os.write(descriptor, b"")
            return None
        with suppress(FileNotFoundError):
            mode = path.stat().st_mode
            if stat.S_ISDIR(mode):
                return "it is a folder"
            if not (mode & 0o222 and os.access(path, os.W_OK)):  # root has access to anything
                return "it is read-only"
            if not stat.S_ISREG(mode):
                return None
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            return f"there is no folder {folder if path.is_symlink() else path.parent}"
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror
    return None
