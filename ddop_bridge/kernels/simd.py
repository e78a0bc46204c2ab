"""Sixteen float32 lanes as one value inside kernels.

LLVM vectorizes a loop only after run-time checks that cost more than our short loops do. These
operations state the vector outright, and LLVM splits it to fit any processor. Arrays are
one-dimensional, contiguous and float32, and no bound is checked.

The operations are defined in `simd_intrinsics`, and imported from here, which needs no Numba.
"""

from typing import Any

import numpy as np

from ddop_bridge.kernels.jit import Intrinsic
from ddop_bridge.support.arrays import Floats

LANES = 16


def aligned_zeros(count: int) -> Floats:
    """Zeros whose first vector starts a cache line.

    A vector that straddles two cache lines takes twice as long to load.
    """
    spare = np.zeros(count + LANES, np.float32)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + count]


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return Intrinsic("simd_intrinsics", name)
