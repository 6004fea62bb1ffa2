"""Random rotations that have the same bits on any CPU, so without BLAS or the C library's functions."""

import functools
import math
import random

import numpy as np

from .. import portable
from .._engine.arrays import Array, padded_rows
from .._engine.compiling import kernel, run_compiled
from .._engine.lanes import blocks, nearest_whole, sum_of


@functools.lru_cache(maxsize=16)
def random_axes(dim: int, seed: int) -> Array:
    """Uniformly random orthonormal axes: Gram-Schmidt on Gaussian rows."""
    draw = random.Random(seed).random
    axes = padded_rows(np.zeros((dim, dim)))
    for rows in np.array_split(axes, 1 + dim * dim // 8192):  # so many that they stay in the CPU's cache
        u, angle = np.reshape([draw() for _ in range(2 * len(rows) * dim)], (-1, 2)).T
        gaussian = np.sqrt(-2 * portable.log(1 - u)) * portable.cos(math.tau * angle)
        rows[:, :dim] = gaussian.reshape(-1, dim)
    for i, axis in enumerate(axes):
        run_compiled(remove_earlier_axes, axes, i)
        axis /= math.sqrt(math.fsum(axis * axis))
    return axes


def remove_earlier_axes(axes: Array, i: int) -> None:
    for _ in range(2):  # the second pass removes what rounding left
        for j in range(i):
            overlap = exact_dot(axes[i], axes[j])
            for d in blocks(axes.shape[1]):
                axes[i, d] = axes[i, d] - overlap * axes[j, d]


@kernel
def exact_dot(a: Array, b: Array) -> float:
    """As math.fsum(a * b): each product is cut into slices of 40 bits, which add up without rounding."""
    top = middle = bottom = 0.0
    for d in blocks(len(a)):
        product = a[d] * b[d]
        first = nearest_whole(product * 2.0**40) / 2.0**40
        second = nearest_whole((product - first) * 2.0**80) / 2.0**80
        top, middle, bottom = top + first, middle + second, bottom + (product - first - second)
    high, low = sum_of(top), sum_of(middle)
    total = high + low
    return total + (low - (total - high) + sum_of(bottom))
