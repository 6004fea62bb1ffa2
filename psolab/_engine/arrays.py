"""Arrays laid out for compiled code."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .kernels import kernel
from .lanes import WIDTH, padded

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def zeros(*shape: int, dtype: Any = np.float64) -> NDArray[Any]:
    """Eight-byte zeros on cache lines of their own, with room behind for a block to read past the end."""
    size = math.prod(shape)
    memory = np.zeros(size + 3 * WIDTH, dtype)
    skip = (-memory.ctypes.data % 64) // 8  # the numbers before the first address that is a multiple of 64
    return memory[skip : skip + size].reshape(shape)


def padded_rows(values: ArrayLike) -> Array:
    """A copy of a point, or of rows of points, padded with zeros to whole blocks."""
    given = np.asarray(values, dtype=np.float64)
    rows = zeros(*given.shape[:-1], padded(given.shape[-1]))
    rows[..., : given.shape[-1]] = given
    return rows


@kernel
def unsigned(i: int) -> int:
    """The index i, visibly not negative. Otherwise each use would test whether it counts from the end."""
    return i & 0x7FFFFFFFFFFFFFFF


@kernel
def count_up(order: Indices, n: int) -> None:
    """Fill the first n places with 0, 1, 2, ..."""
    for k in range(n):
        order[k] = k
