"""The kinds of arguments that a bare kernel's machine code takes, told without Numba."""

from collections.abc import Iterator
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from ddop_bridge.support.tables import imported

_NUMBERS = {
    np.bool_, np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32, np.uint64,
    np.float32, np.float64,
}  # fmt: skip
PYTHON_TWINS: dict[type, type] = {np.bool_: bool, np.int64: int, np.float64: float}
_NUMPY_TWINS = {python: numpy for numpy, python in PYTHON_TWINS.items()}


class Kind(NamedTuple):
    """A number, None, a contiguous array of numbers, or a tuple of any of these."""

    form: Any  # its class. For one of Python's numbers it is NumPy's twin of that
    members: tuple["Kind", ...] = ()  # of a tuple. An array has one, for its elements
    fields: tuple[str, ...] = ()  # of a named tuple
    dimensions: int = 0
    is_writable: bool = True


def kind_of(value: Any) -> Kind | None:
    """None if it is of no such kind."""
    form = _NUMPY_TWINS.get(type(value), type(value))
    if form in _NUMBERS or form is NoneType:
        return Kind(form)
    if form is np.ndarray:
        flags, element = value.flags, value.dtype.type
        is_plain = element in _NUMBERS and value.dtype.isnative and value.ndim
        if is_plain and flags.c_contiguous and flags.aligned:
            return Kind(form, (Kind(element),), (), value.ndim, flags.writeable)
    elif form is tuple or (issubclass(form, tuple) and hasattr(form, "_fields")):
        members = tuple(filter(None, map(kind_of, value)))
        if len(members) == len(value):
            return Kind(form, members, getattr(form, "_fields", ()))
    return None


def classes_in(kind: Kind) -> tuple[type, ...]:
    """Every class that a value of this kind can hold, in a fixed order."""

    def walk(one: Kind) -> Iterator[type]:
        yield from (one.form, PYTHON_TWINS.get(one.form, one.form))
        for member in one.members:
            yield from walk(member)

    return tuple(dict.fromkeys(walk(kind)))


def name_of(member: Any) -> str:
    """Of a class or a function of this package, as `imported` takes it."""
    return f"{member.__module__.removeprefix('ddop_bridge.')}:{member.__name__}"


def spelled(kind: Kind) -> Any:
    """For JSON. A tuple is a list that starts with the name of its class.

    >>> spelled(kind_of((1, np.zeros((2, 3), np.int32))))
    ['tuple', 'int64', 'int32 2']
    """
    if kind.form is np.ndarray:
        return f"{spelled(kind.members[0])} {kind.dimensions}" + " fixed" * (not kind.is_writable)
    if issubclass(kind.form, tuple):
        return [name_of(kind.form) if kind.fields else "tuple", *map(spelled, kind.members)]
    return None if kind.form is NoneType else np.dtype(kind.form).name


def read_kind(spelling: Any) -> Kind:
    """The inverse of `spelled`. Raises ValueError if a named tuple has changed its length."""
    if spelling is None:
        return Kind(NoneType)
    if isinstance(spelling, str):
        element, *rest = spelling.split()
        number = Kind(np.dtype(element).type)
        return Kind(np.ndarray, (number,), (), int(rest[0]), len(rest) == 1) if rest else number
    name, *members = spelling
    form = tuple if name == "tuple" else imported(name)
    fields = getattr(form, "_fields", ())
    if fields and len(fields) != len(members):
        raise ValueError(name)
    return Kind(form, tuple(map(read_kind, members)), fields)
