"""Write down the calls of bare kernels that the usual runs make, for `kernels/ahead.py`.

    python -m tools.list_kernels

Run it after adding a kernel to parsing or training, or changing the arguments of one.
"""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import ddop_bridge
from ddop_bridge.kernels.ahead import USUAL_CALLS, line_for
from ddop_bridge.kernels.jit import BareKernel
from ddop_bridge.kernels.kinds import kind_of
from ddop_bridge.support.files import bundled

_HEADING = "Written by `python -m tools.list_kernels`. Each paragraph is a run and its calls."


def calls_of(run: Callable[[], Any]) -> list[str]:
    lines: dict[str, None] = {}
    call = BareKernel.__call__

    def noted(kernel: BareKernel, *arguments: Any, **keywords: Any) -> Any:
        if not keywords and (kind := kind_of(arguments)):
            lines[line_for(kernel, kind)] = None
        return call(kernel, *arguments, **keywords)

    with patch.object(BareKernel, "__call__", noted):
        run()
    return list(lines)


def listing() -> str:
    """A call starts the helpers of the first run that has it, so the preset comes last."""
    train = partial(ddop_bridge.train, bundled("sample") / "train.mrg", jobs=1)
    sentences = ["She ate the cake with a fork in the garden , and the cat sat ."]
    parse = partial(ddop_bridge.parse, sentences=sentences, engine="builtin", jobs=1)
    runs: dict[str, Callable[[], Any]] = {
        "training the default model": train,
        "parsing with the default model": partial(parse, train()),
        "parsing with the preset": partial(parse, train(preset="best")),
    }
    paragraphs = ("\n".join([name, *calls_of(run)]) for name, run in runs.items())
    return "\n\n".join([_HEADING, *paragraphs]) + "\n"


if __name__ == "__main__":
    USUAL_CALLS.write_text(listing(), "utf-8")
