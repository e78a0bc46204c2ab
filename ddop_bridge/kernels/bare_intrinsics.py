"""Bare arrays, as Numba compiles them."""

import operator
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model


class _BareType(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(name=f"bare({dtype}, {ndim}d)")


@register_model(_BareType)
class _BareModel(models.StructModel):
    def __init__(self, manager: Any, kind: _BareType) -> None:
        sizes = [(name, types.int64) for name in ("rows", "columns")[: kind.ndim]]
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), *sizes])


def _stripped_type(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        members = [_stripped_type(member) for member in kind]
        return types.BaseTuple.from_types(members, getattr(kind, "instance_class", None))
    if not isinstance(kind, types.Array):
        return kind
    if kind.layout != "C" or kind.ndim > 2:
        raise numba.TypingError(f"only a contiguous list or table can be bare, not {kind}")
    return _BareType(kind.dtype, kind.ndim)


def _stripped(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        pairs = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        members = [_stripped(context, builder, *pair) for pair in pairs]
        return context.make_tuple(builder, _stripped_type(kind), members)
    if not isinstance(kind, types.Array):
        return value
    model = context.data_model_manager[kind]
    shape = cgutils.unpack_tuple(builder, model.get(builder, value, "shape"), kind.ndim)
    return cgutils.make_anonymous_struct(builder, [model.get(builder, value, "data"), *shape])


@intrinsic
def bare(typing: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _stripped(context, builder, kind, arguments[0])

    return _stripped_type(kind)(kind), emit


def address_of(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Of an element of a contiguous array, bare or not, counted from its start."""
    return builder.gep(context.data_model_manager[kind].get(builder, array, "data"), [index])


def _index_type(kind: Any, index: Any) -> Any:
    """None unless this is a bare array with a whole number for each dimension."""
    parts = index if isinstance(index, types.BaseTuple) else [index]
    if not (isinstance(kind, _BareType) and all(isinstance(p, types.Integer) for p in parts)):
        return None
    return index if len(parts) == kind.ndim else None


@infer_global(operator.getitem)
class _Get(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return arguments[0].dtype(*arguments) if _index_type(*arguments) else None


@infer_global(operator.setitem)
class _Set(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        kind, index, _ = arguments
        return types.none(kind, index, kind.dtype) if _index_type(kind, index) else None


@infer_global(len)
class _Len(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.int64(*arguments) if isinstance(arguments[0], _BareType) else None


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, index_type), (array, index) = signature.args[:2], arguments[:2]
    parts = [(index, index_type)]
    if kind.ndim == 2:
        parts = list(zip(cgutils.unpack_tuple(builder, index, 2), index_type, strict=True))
    places = [context.cast(builder, *part, types.int64) for part in parts]
    if numba.config.BOUNDSCHECK:
        for axis, place in enumerate(places):
            size = builder.extract_value(array, axis + 1)
            cgutils.do_boundscheck(context, builder, place, size, axis)
    if kind.ndim == 2:
        places = [builder.add(builder.mul(places[0], builder.extract_value(array, 2)), places[1])]
    return address_of(context, builder, kind, array, places[0])


@lower_builtin(operator.getitem, _BareType, types.Integer)
@lower_builtin(operator.getitem, _BareType, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _element(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, _BareType, types.Integer, types.Any)
@lower_builtin(operator.setitem, _BareType, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _element(context, builder, signature, arguments)
    context.pack_value(builder, signature.args[2], arguments[2], address)
    return context.get_dummy_value()


@lower_builtin(len, _BareType)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)
