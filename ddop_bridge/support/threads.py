"""Ordered parallel work on threads. Kernels release the GIL and share one model."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

from ddop_bridge.support.errors import DdopError

Job = TypeVar("Job")
Result = TypeVar("Result")

# Results that may wait behind a slow job, per thread. It bounds memory on endless input.
_BACKLOG = 32


def thread_count(jobs: int | None) -> int:
    """`jobs`, or for None the number of cores that this process may use."""
    if jobs is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if jobs < 1:
        raise DdopError(f"jobs must be at least 1, not {jobs}")
    return jobs


def ordered_map(
    work: Callable[[Job], Result], inputs: Iterable[Job], jobs: int | None
) -> Generator[Result, None, None]:
    """Like `map`. Each result comes as soon as it is ready, even while `inputs` blocks."""
    threads = thread_count(jobs)
    if threads == 1:
        yield from map(work, inputs)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from results_in_order(lambda job: pool.submit(work, job), inputs, _BACKLOG * threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def results_in_order(
    submit: Callable[[Job], Any], inputs: Iterable[Job], backlog: int
) -> Generator[Any, None, None]:
    """`submit` starts a job and gives its future. At most `backlog` are under way or waiting."""
    with closing(_ReadAhead(map(submit, inputs), backlog)) as futures:
        while ready := futures.take(1):
            yield ready.pop().result()


def ready_batches(inputs: Iterable[Job], most: int) -> Generator[list[Job], None, None]:
    """Batches that never wait for more than their first item, so that a pipe gets its answer."""
    with closing(_ReadAhead(inputs, 2 * most)) as items:
        while batch := items.take(most):
            yield batch


class _ReadAhead:
    """Reads on a thread of its own, which may still be blocked when the program ends."""

    def __init__(self, items: Iterable[Any], most: int) -> None:
        self._ready: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._room = threading.Semaphore(most)
        self._is_closed = False
        self._ending: BaseException | None = None
        threading.Thread(target=self._read, args=(iter(items),), daemon=True).start()

    def _read(self, items: Iterator[Any]) -> None:
        try:
            while self._room.acquire() and not self._is_closed:
                self._ready.put((next(items), None))
        except BaseException as ending:
            self._ready.put((None, ending))

    def take(self, most: int) -> list[Any]:
        """Waits for one item. At the end it gives none, or raises what the reading raised."""
        taken: list[Any] = []
        while self._ending is None and len(taken) < most and not (taken and self._ready.empty()):
            item, self._ending = self._ready.get()
            if self._ending is None:
                taken.append(item)
                self._room.release()
        if not taken and self._ending and not isinstance(self._ending, StopIteration):
            raise self._ending
        return taken

    def close(self) -> None:
        self._is_closed = True
        self._room.release()
