"""Writing files so that a failure loses nothing, and finding the files that ship with us."""

import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ddop_bridge.support.errors import InputError
from ddop_bridge.support.guard import descriptor_named, writes

PathLike = str | os.PathLike[str]

CACHE_VARIABLE = "DDOP_CACHE"


def take_permissions(replaced: Path, path: Path) -> None:
    """Give a new file the permissions, and if possible the owner, of one that it will replace."""
    with suppress(FileNotFoundError):
        status = replaced.stat()
        with suppress(OSError, AttributeError):
            os.chown(path, status.st_uid, status.st_gid)
        path.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside `path` and rename on success, so that it is whole or untouched."""
    writes(path)
    if (descriptor := descriptor_named(path)) is not None:
        # Opening it anew would empty a file that the shell is appending to.
        with os.fdopen(descriptor, "wb", closefd=False) as stream:
            yield stream
        return
    if Path(path).exists() and not Path(path).is_file():
        with Path(path).open("wb") as stream:  # a rename would replace the device or the pipe
            yield stream
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with partial.open("xb") as stream:
            take_permissions(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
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


def cache_folder() -> Path:
    """Where fetched treebanks, their models and checkpoints are kept. It need not exist."""
    if given := os.environ.get(CACHE_VARIABLE):
        return Path(given).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("ddop-bridge", appauthor=False)


def bundled(name: str) -> Path:
    """A file of `grammars/`, which lies inside the package in a wheel and beside it in a clone."""
    package = Path(__file__).parent.parent
    installed = package / "grammars"
    return (installed if installed.is_dir() else package.parent / "grammars") / name
