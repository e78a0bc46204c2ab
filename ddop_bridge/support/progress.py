"""Progress bars on stderr. They show only under the command line, and only on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ddop_bridge.support.threads import stop_if_abandoned

_MOST_WAIT = 0.5  # seconds

_enabled = False
_showing: list[Any] = []  # the bar that is on the screen, if any


def enable_progress() -> None:
    """Let progress bars show, as the command line does."""
    global _enabled
    _enabled = True


@contextmanager
def progress(
    description: str, total: float | None = None, shown: bool = True
) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar by some amount. An inner bar stays hidden.

    On a worker thread, that function also ends a job that was abandoned.
    """
    global _enabled
    if not (_enabled and shown and sys.stderr.isatty()):
        yield lambda amount: stop_if_abandoned()
        return
    from rich import progress as bars
    from rich.console import Console

    amount_column = bars.TaskProgressColumn() if total else bars.TextColumn("{task.completed:,.0f}")
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        amount_column,
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    _enabled = False
    _showing.append(display)
    try:
        with display:
            task = display.add_task(description, total=total)
            yield lambda amount: display.advance(task, amount)
    finally:
        _enabled = True
        _showing.clear()
        _wait_for_drawing()


@contextmanager
def bar_paused() -> Iterator[None]:
    """Within the block no thread draws a bar, so none keeps this process from forking."""
    if not _showing or threading.current_thread() is not threading.main_thread():
        yield
        return
    _showing[0].stop()
    _wait_for_drawing()
    try:
        yield
    finally:
        _showing[0].start()


def _wait_for_drawing() -> None:
    """Rich tells its thread to end, but does not wait for that."""
    for thread in threading.enumerate():
        if type(thread).__module__ == "rich.live":
            thread.join(_MOST_WAIT)
