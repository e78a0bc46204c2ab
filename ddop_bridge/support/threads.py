"""Ordered parallel work on threads. Kernels release the GIL and share one model."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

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
    pending: queue.SimpleQueue[Future[Result] | BaseException | None] = queue.SimpleQueue()
    room = threading.Semaphore(_BACKLOG * threads)

    def feed() -> None:
        try:
            for job in inputs:
                room.acquire()
                pending.put(pool.submit(work, job))  # raises once the pool is shut down
            pending.put(None)
        except BaseException as error:
            pending.put(error)

    threading.Thread(target=feed, daemon=True).start()
    try:
        while (entry := pending.get()) is not None:
            if isinstance(entry, BaseException):
                raise entry
            yield entry.result()
            room.release()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        room.release()
