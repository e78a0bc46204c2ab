"""Tables of named parts. They hold import paths, so that listing the names imports nothing."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ddop_bridge.support.errors import DdopError


def look_up(table: Mapping[str, str], name: str, kind: str) -> Any:
    """Import the entry `name` of a table. `kind` says what its entries are, for the error."""
    if name not in table:
        raise DdopError(f"unknown {kind} {name!r}; choose from {', '.join(table)}")
    return imported(table[name])


def imported(path: str) -> Any:
    """What "module:attribute" names inside this package."""
    module, attribute = path.split(":")
    return getattr(import_module(f"ddop_bridge.{module}"), attribute)
