"""Compiling kernels: once, with a notice, into a cache that the user can write."""

import logging
import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import _nrt_python

Function = TypeVar("Function", bound=Callable[..., Any])

logger = logging.getLogger(__name__)

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# A step is compiled anew for each mix of int32, int64 and literal arguments. This makes one type.
as_int = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads use every core."""
    return _cached(function, _OPTIONS)


def bare_kernel(function: Function) -> Function:
    """A kernel that may not allocate. Its caller keeps its arrays alive, so all can be `bare`."""
    return _cached(function, {"_nrt": False, **_OPTIONS})


class _MendingCache(FunctionCache):
    """A cache only saves time, so a damaged file or a full disk just means compiling again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports all that it can compile, and SciPy with it.
            _link_runtime()
            return self._load_overload(signature, context)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


@cache
def _link_runtime() -> None:
    """Tell LLVM where Numba's allocator is. A cached kernel holds the rest of the runtime."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _cached(function: Function, options: dict[str, Any]) -> Function:
    """Numba caches beside the source, else in the user's cache folder."""
    # The name is the cache's key. Numba itself would not notice a change in an imported step.
    function.__qualname__ += f"_{_source_checksum(function.__module__):08x}"
    compiled = numba.njit(**options)(function)
    try:
        compiled._cache = _MendingCache(function)
    except RuntimeError:  # neither place can be written
        folder = _private_temporary_folder()
        if folder is not None:
            numba.config.CACHE_DIR = str(folder)
            compiled._cache = _MendingCache(function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inner_step(function: Function) -> Function:
    """A step of a hot loop. It may not allocate, and so need not count references to arrays."""
    options = {"no_cpython_wrapper": True, "_nrt": False, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """An inner step so small that a call, with all its arrays, would cost more than its body."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


@step
def grown(rows: Any, needed: int) -> Any:
    """`rows`, or a longer copy of that two-dimensional array, with room for `needed` rows."""
    if needed <= len(rows):
        return rows
    longer = np.empty((max(needed, 2 * len(rows)), rows.shape[1]), rows.dtype)
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            longer[row, column] = rows[row, column]
    return longer


@cache
def _source_checksum(name: str) -> int:
    """Of a module's source, and of the steps, numbers and tuple fields that it has imported."""
    members = vars(sys.modules[name]) if name in sys.modules else {}
    path = Path(members.get("__file__") or "")
    imported = []
    for value in members.values():
        if isinstance(value, int | float):
            imported.append(value)
        elif isinstance(value, type):
            imported += getattr(value, "_fields", ())
        elif type(value).__module__.startswith("numba") and value.__module__ != name:
            imported.append(_source_checksum(value.__module__) if "ddop" in value.__module__ else 0)
    return zlib.crc32(repr(imported).encode() + (path.read_bytes() if path.is_file() else b""))


def _private_temporary_folder() -> Path | None:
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


class _CompileNotice(event.Listener):
    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.given and module.startswith("ddop_bridge"):
            self.given = True
            logger.info("compiling kernels; this happens once and can take a minute")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
