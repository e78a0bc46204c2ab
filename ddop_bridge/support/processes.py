"""Forked copies of this process, for work that holds the GIL too often for threads to scale."""

import multiprocessing
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from ddop_bridge.support.errors import DdopError

Job = TypeVar("Job")
Result = TypeVar("Result")


def can_fork() -> bool:
    """Whether it is safe to fork now.

    Another thread could hold a lock at that moment, and macOS's libraries do not allow it.
    """
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def forked(work: Callable[[Job], Result], count: int) -> Iterator[Callable[[Job], Result]]:
    """Do work in forked copies of this process.

    Yields `work`, to be called from up to `count` threads, each call in an idle copy.

    The copies share the memory that is in use now. They end with the block or with this process.
    """
    context = multiprocessing.get_context("fork")
    idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
    ours: list[Connection] = []
    copies = []

    def call(job: Job) -> Result:
        connection = idle.get()
        try:
            connection.send(job)
            result, error = connection.recv()
        except (EOFError, OSError) as lost:
            raise DdopError("a worker was killed, perhaps for lack of memory") from lost
        finally:
            idle.put(connection)
        if error:
            raise error
        return result

    try:
        for _ in range(count):
            our_end, its_end = context.Pipe()
            ours.append(our_end)
            copy = context.Process(target=_serve, args=(work, its_end, ours), daemon=True)
            copy.start()
            copies.append(copy)
            its_end.close()
            idle.put(our_end)
        yield call
    finally:
        for copy in copies:
            copy.kill()
        for copy in copies:
            copy.join()


def _serve(work: Callable[[Any], Any], connection: Connection, parents: list[Connection]) -> None:
    # Ctrl-C and a hang-up reach the whole group, and the parent alone answers them.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for end in parents:  # so that the parent's death closes the pipe
        end.close()
    with suppress(EOFError, OSError):
        while True:
            connection.send(_outcome(work, connection.recv()))


def _outcome(work: Callable[[Any], Any], job: Any) -> tuple[Any, Exception | None]:
    try:
        return work(job), None
    except Exception as error:
        return None, error
