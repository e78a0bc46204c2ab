"""Progress bars on stderr. They show only under the command line, and only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ddop_bridge.support.threads import stop_if_abandoned

_enabled = False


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
    try:
        with display:
            task = display.add_task(description, total=total)
            yield lambda amount: display.advance(task, amount)
    finally:
        _enabled = True
