"""The options that the commands which parse share."""

import functools
from typing import Any

import click

from ddop_bridge.cli.options import Command
from ddop_bridge.engines import (
    DEFAULT_ENGINE,
    DEFAULT_THRESHOLD,
    DEFAULT_TIMEOUT,
    ENGINES,
    MAX_DERIVATIONS,
)
from ddop_bridge.objectives import (
    DEFAULT_LAMBDA,
    DEFAULT_N,
    DEFAULT_OBJECTIVE,
    DEFAULT_PATTERN_WEIGHT,
    MAX_N,
    MCP_UNITS,
    OBJECTIVES,
)

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["bracket", "json"]),
    default="bracket",
    show_default=True,
    help="A line of json also has the words, the tree's probability and any fallback.",
)


def engine_options(command: Command) -> Command:
    """Hand the command `engine`, a name, and `engine_settings`."""

    @click.option(
        "--engine",
        type=click.Choice(list(ENGINES)),
        default=DEFAULT_ENGINE,
        show_default=True,
        help="The program that finds derivations. auto takes the first of the others that works; "
        "builtin is the fastest.",
    )
    @click.option(
        "-k",
        type=click.IntRange(1, MAX_DERIVATIONS),
        metavar="N",
        help="Work from the N best derivations.  "
        "[default: exact posteriors where the engine and the objective allow, else 1000; "
        "10000 for Bod's objectives with the built-in engine]",
    )
    @click.option(
        "--threshold",
        type=click.FloatRange(0, 1, max_open=True),
        metavar="P",
        help="Prune the edges whose posterior under the PCFG is lower.  "
        f"[default: {DEFAULT_THRESHOLD}; higher for a goodman model]",
    )
    @click.option("--no-prune", is_flag=True, help="Use the whole grammar, as the paper does.")
    @click.option(
        "--timeout",
        type=click.FloatRange(0, min_open=True),
        metavar="SECONDS",
        default=DEFAULT_TIMEOUT,
        show_default=True,
        help="Restart an external engine that takes longer over one sentence.",
    )
    @click.option("--keep", metavar="DIR", help="Keep an external engine's files and command line.")
    @functools.wraps(command)
    def with_engine(
        *args: Any,
        k: int | None,
        threshold: float | None,
        no_prune: bool,
        timeout: float,
        keep: str | None,
        **kwargs: Any,
    ) -> Any:
        from ddop_bridge.engines.interface import EngineSettings

        settings = EngineSettings(k, 0.0 if no_prune else threshold, timeout, keep)
        return command(*args, engine_settings=settings, **kwargs)

    return with_engine


def objective_options(command: Command) -> Command:
    """Hand the command `objective`, a name, and `objective_settings`."""

    @click.option(
        "--objective",
        type=click.Choice(list(OBJECTIVES)),
        default=DEFAULT_OBJECTIVE,
        show_default=True,
        help="What the chosen tree maximizes.",
    )
    @click.option(
        "--lambda",
        "mistake_cost",
        type=click.FloatRange(min=0),
        metavar="X",
        help="The cost of a wrong bracket in mcp. More gives fewer and surer brackets.  "
        f"[default: {DEFAULT_LAMBDA}, or what the model tuned]",
    )
    @click.option(
        "--mcp-unit",
        type=click.Choice(MCP_UNITS),
        default=MCP_UNITS[0],
        show_default=True,
        help="Score each label on its own, or each unary chain as one, as the authors did.",
    )
    @click.option(
        "-n",
        type=click.IntRange(1, MAX_N),
        metavar="N",
        help="Choose among the N likeliest or simplest trees.  "
        f"[default: {', '.join(f'{n} for {name}' for name, n in DEFAULT_N.items())}]",
    )
    @click.option(
        "--pattern-weight",
        type=click.FloatRange(min=0),
        metavar="X",
        default=DEFAULT_PATTERN_WEIGHT,
        show_default=True,
        help="In pcfg+pmpg, the power of the number of nodes that memory lacks.",
    )
    @functools.wraps(command)
    def with_objective(
        *args: Any,
        mistake_cost: float | None,
        mcp_unit: str,
        n: int | None,
        pattern_weight: float,
        **kwargs: Any,
    ) -> Any:
        from ddop_bridge.objectives.bracketing import ObjectiveSettings

        settings = ObjectiveSettings(mistake_cost, mcp_unit, n, pattern_weight)
        return command(*args, objective_settings=settings, **kwargs)

    return with_objective
