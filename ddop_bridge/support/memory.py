"""Refusing work that this machine has no room for, and sparing the garbage collector."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ddop_bridge.support.errors import DdopError

_ASSUMED = 8 << 30  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_size() -> int:
    """In bytes."""
    size = _ASSUMED
    with suppress(AttributeError, ValueError, OSError):
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            size = min(size, int(Path(path).read_text()))
    return size


def require_memory(
    needed: float, what: str, advice: str = "lower --max-depth or raise --min-count"
) -> None:
    """Refuse `what`, with some advice, if it needs more bytes than this machine has."""
    if not needed <= (size := memory_size()):
        raise DdopError(
            f"{what} would take about {needed / 1e9:.3g} GB of memory, and this machine has "
            f"{size / 1e9:.3g} GB; {advice}"
        )


@contextmanager
def collector_paused() -> Iterator[None]:
    """For making many objects without cycles, among which Python would search for garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For a command's start. Python never searches what exists after it for garbage."""
    with collector_paused():
        yield
        gc.freeze()
