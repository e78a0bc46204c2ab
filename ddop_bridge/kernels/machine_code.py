"""Running a bare kernel's machine code. Loading it takes LLVM's linker, but none of Numba."""

import ctypes
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ddop_bridge.kernels.kinds import Kind, classes_in
from ddop_bridge.kernels.store import CacheFile
from ddop_bridge.support.tables import imported

if TYPE_CHECKING:
    from ddop_bridge.kernels.jit import BareKernel

# Takes a kernel's arguments as one tuple, and gives NotImplemented if they are of another kind.
Entry = Callable[[tuple[Any, ...]], Any]

# An entry reads the objects of Python and NumPy in place. It is tested with this layout of them.
IS_SUPPORTED = (
    sys.platform == "linux"
    and os.uname().machine == "x86_64"
    and sys.implementation.name == "cpython"
    and object.__basicsize__ == 16
)
LOADING = threading.RLock()

_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)


def entry_of(kernel: "BareKernel", kind: Kind) -> Entry | None:
    """For arguments of this kind. None if the kernel cannot run without Numba."""
    from llvmlite.binding import ObjectFileRef

    file = cache_file(kernel, kind)
    symbol, code = file.name, file.read()
    if code is None:
        code = imported("kernels.ahead:compiled")(kernel, kind, file)
    if ahead := sys.modules.get("ddop_bridge.kernels.ahead"):
        ahead.dismiss_helpers()
    if not code:
        return None
    linker = _linker()
    if not linker.get_function_address(symbol):  # a reloaded module's kernel is there already
        linker.add_object_file(ObjectFileRef.from_data(code))
        linker.finalize_object()
    return partial(_ENTRY(linker.get_function_address(symbol)), classes_in(kind))


def cache_file(kernel: "BareKernel", kind: Kind) -> CacheFile:
    """For the object file of such a call. Its name is also that of the entry."""
    function = kernel.function
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name != "NUMBA_CACHE_DIR"
    )
    place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
    key = repr((place, kernel.checksum, kind, settings, _toolchain()))
    symbol = f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
    return CacheFile(Path(function.__code__.co_filename), symbol)


def unless_raised(result: Any) -> Any:
    """An entry gives an exception as bytes. They are a constant of the kernel, made by Numba."""
    if type(result) is not bytes:
        return result
    kind, arguments, _ = pickle.loads(result) if result else (SystemError, ("a kernel failed",), 0)
    raise kind(*arguments or ())


@cache
def _toolchain() -> tuple[Any, ...]:
    """All that decides the machine code, beside the source."""
    import llvmlite
    from llvmlite import binding

    numba = b""  # asking it for its version would import it
    with suppress(AttributeError, OSError):
        numba = Path(cast(Any, find_spec("numba")).origin).with_name("_version.py").read_bytes()
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return sys.version, np.__version__, llvmlite.__version__, numba, processor


@cache
def _linker() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
