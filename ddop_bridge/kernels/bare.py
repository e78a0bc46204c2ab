"""Arrays stripped to an address and a shape, for kernels that only index them.

A Numba array is seven numbers, counts its references and wraps negative indexes at each access.
A bare one does none of that, so kernels compile in about half the time and run faster. It takes
`len` and one whole number for each dimension. NUMBA_BOUNDSCHECK=1 checks its indexes.
"""

from typing import Protocol, TypeVar, cast

from ddop_bridge.kernels.jit import Intrinsic

Value = TypeVar("Value")


class _Strips(Protocol):
    def __call__(self, value: Value) -> Value: ...


# An array, or a tuple with arrays at any depth. Something else must keep those arrays alive.
bare = cast(_Strips, Intrinsic("bare_intrinsics", "bare"))
