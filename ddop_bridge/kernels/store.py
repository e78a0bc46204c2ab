"""Where compiled kernels are kept, and what makes them out of date."""

import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from ddop_bridge.support.files import cache_folder

_CHECKSUM_BYTES = 4


@cache
def source_checksum(name: str) -> int:
    """Of a module's source, and of the steps, numbers and tuple fields that it has imported."""
    members = vars(sys.modules[name]) if name in sys.modules else {}
    path = Path(members.get("__file__") or "")
    imported: list[object] = [_own_checksum()]
    for value in members.values():
        if isinstance(value, int | float):
            imported.append(value)
        elif isinstance(value, type):
            imported += getattr(value, "_fields", ())
        elif type(value).__module__ == "ddop_bridge.kernels.jit":
            imported.append(getattr(value, "checksum", 0))
        elif isinstance(value, ModuleType) and value.__name__.startswith("ddop_bridge."):
            # A package's members depend on what else has been imported.
            imported.append(0 if "__path__" in vars(value) else source_checksum(value.__name__))
    return zlib.crc32(repr(imported).encode() + (path.read_bytes() if path.is_file() else b""))


@cache
def _own_checksum() -> int:
    """Of this package, which has a part in every kernel."""
    paths = sorted(Path(__file__).parent.glob("*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


class CacheFile:
    """The machine code of one bare kernel, after a checksum that shows whether it is whole."""

    def __init__(self, source: Path, name: str) -> None:
        self.name = name
        self.path: Path | None = None  # stays None if no folder can be written
        for folder in _folders(source):
            self.path = folder / f"{name}.kernel"
            if self.read() is not None:
                return
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o644))
                return
        self.path = None

    def read(self) -> bytes | None:
        """None if it is missing, damaged or still being written."""
        with suppress(OSError):
            stored = self.path.read_bytes() if self.path else b""
            if stored == self._with_checksum(stored[_CHECKSUM_BYTES:]):
                return stored[_CHECKSUM_BYTES:]
        return None

    def fill(self, make: Callable[[], bytes]) -> bytes | None:
        """Its code, which is made if it is missing. None while another process is making it."""
        import fcntl

        with ExitStack() as stack:
            stream = None
            try:
                if self.path:
                    stream = stack.enter_context(self.path.open("r+b", buffering=0))
                    fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return None
            except OSError:  # without locks, each process compiles for itself
                pass
            if (code := self.read()) is None:
                code = make()
                if stream:
                    with suppress(OSError):  # a full disk just means compiling again
                        stream.write(self._with_checksum(code))
                        stream.truncate()
            return code

    def _with_checksum(self, code: bytes) -> bytes:
        return zlib.crc32(self.name.encode() + code).to_bytes(_CHECKSUM_BYTES) + code


def _folders(source: Path) -> Iterator[Path]:
    """The first that can be written is the last that is tried."""
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(given)
    yield source.parent / "__pycache__"
    with suppress(RuntimeError):  # there may be no home
        yield cache_folder() / "kernels"
    if folder := private_temporary_folder():
        yield folder


def private_temporary_folder() -> Path | None:
    """A folder that only this user can write, since what is cached there gets run."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"ddop-bridge-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    is_private = status.st_uid == os.getuid() and stat.S_IMODE(status.st_mode) == 0o700
    return folder if is_private and stat.S_ISDIR(status.st_mode) else None
