"""Numba as our kernels use it: with a notice, a cache that mends itself, and no work done twice."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.core.runtime import _nrt_python
from numba.core.typed_passes import NopythonRewrites

from ddop_bridge.kernels import bare_intrinsics, simd_intrinsics  # noqa: F401 - they register types
from ddop_bridge.kernels.store import private_temporary_folder
from ddop_bridge.support.memory import collector_paused

logger = logging.getLogger(__name__)

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def type_of(intrinsic: Any) -> Any:
    """Numba's type for one of our operations."""
    return cpu_target.typing_context.resolve_value_type(intrinsic)


def step_dispatcher(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    """For a function that only compiled code calls."""
    return numba.njit(no_cpython_wrapper=True, pipeline_class=_StepCompiler, **_OPTIONS, **options)(
        function
    )


def kernel_dispatcher(function: Callable[..., Any], options: dict[str, bool], checksum: int) -> Any:
    """For a function that Python calls. It is cached beside its source, else in a user's folder."""
    function.__qualname__ = f"{function.__name__}_{checksum:08x}"  # the name is the cache's key
    compiled = numba.njit(**_OPTIONS, **options)(function)
    try:
        compiled._cache = _MendingCache(function)
    except RuntimeError:  # neither place can be written
        folder = private_temporary_folder()
        if folder is not None:
            numba.config.CACHE_DIR = str(folder)
            compiled._cache = _MendingCache(function)
    return compiled


@contextmanager
def remembering() -> Iterator[None]:
    """For compiling one kernel. Numba would work out the same small facts thousands of times."""
    typing, target = cpu_target.typing_context, cpu_target.target_context
    resolve, size_of = typing.resolve_function_type, target.get_abi_sizeof
    known: dict[Any, Any] = {}

    def resolved(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, numba.types.Function):
            return resolve(function, arguments, keywords)
        if known.get(key := (function, *arguments)) is None:
            known[key] = resolve(function, arguments, keywords)
        return known[key]

    typing.resolve_function_type, target.get_abi_sizeof = resolved, cache(size_of)
    try:
        with collector_paused():
            yield
    finally:
        del typing.resolve_function_type, target.get_abi_sizeof


def whole_module(entry: ir.Module, kernel: Any) -> Any:
    """LLVM's module of an entry and all that it calls, not yet optimised. `kernel` is a library."""
    whole, libraries = binding.parse_assembly(str(entry)), [kernel]
    for library in libraries:
        if isinstance(library, _StepLibrary):
            libraries += dict.fromkeys(
                one for one in library._linking_libraries if one not in libraries
            )
            for module in library.modules:
                whole.link_in(module, preserve=True)
    for library in libraries:  # last, since LLVM takes only what is called by then
        if not isinstance(library, _StepLibrary):
            whole.link_in(library._get_module_for_linking(), preserve=True)
    return whole


class _WithoutMachineCode(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        self._finalized = True


class _StepLibrary(JITCodeLibrary):
    """A step as it was written, in LLVM's IR.

    Numba would optimise it and make its machine code, and then do both again in each caller.
    """

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.modules: list[Any] = []

    def add_llvm_module(self, module: Any) -> None:
        self.modules.append(module)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a kernel that counts references: Numba drops needless counts in optimised steps."""
        return self._optimised._get_module_for_linking()

    @cached_property
    def _optimised(self) -> Any:
        library = _WithoutMachineCode(self._codegen, self.name)
        for module in self.modules:
            library.add_llvm_module(module.clone())
        for other in self._linking_libraries:
            library.add_linking_library(other)
        return library

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once it is final, Numba only wants to store a pointer in its machine code."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _StepCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        if not self.state.flags.nrt:  # it cannot have expressions over whole arrays to fuse
            for one in pipelines:
                one.passes = [pair for pair in one.passes if pair[0] is not NopythonRewrites]
                one.finalize()
        return pipelines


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
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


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
