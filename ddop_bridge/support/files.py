"""Writing files so that a failure loses nothing, and finding the files that ship with us."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ddop_bridge.support.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike | None, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output that cannot be written or is an input, before any work is done."""
    if path is None or path == "-":
        return
    target = Path(path)
    if target.is_file() and any(Path(one).exists() and target.samefile(one) for one in inputs):
        raise InputError(str(path), None, "cannot write: it is also an input")
    if target.is_dir():
        raise InputError(str(path), None, "cannot write: it is a folder")
    if not target.parent.is_dir():
        raise InputError(str(path), None, f"cannot write: there is no folder {target.parent}")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside `path` and rename on success, so that it is whole or untouched."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        # A rename would replace a device or a pipe such as /dev/stdout.
        with Path(path).open("wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        if error.filename in (None, str(partial)) and not isinstance(error, BrokenPipeError):
            raise InputError(str(path), None, f"cannot write: {error.strerror}") from error
        raise
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def open_output(path: PathLike | None) -> Iterator[BinaryIO]:
    """A file written atomically, or stdout for None and "-"."""
    if path is None or path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with atomic_write(path) as stream:
            yield stream


def bundled(name: str) -> Path:
    """A file of `grammars/`, which lies inside the package in a wheel and beside it in a clone."""
    package = Path(__file__).parent.parent
    installed = package / "grammars"
    return (installed if installed.is_dir() else package.parent / "grammars") / name
