"""The benchmark functions. Each has the minimum 0, reaches it exactly, and never goes below it.

`x` is one point, and `x[d]` is eight of its coordinates. Beyond the last coordinate come zeros,
which add nothing to most of these sums. The others leave them out by their `numbers`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._engine.arrays import Array
from .._engine.compiling import kernel
from .._engine.evaluation import Constants
from .._engine.lanes import (
    absolute,
    blocks,
    largest_of,
    next_door,
    numbers,
    product_of,
    square_root,
    sum_of,
    where,
)
from .._engine.maths import clip, cos_2pi, exp, sin_pi

Formula = Callable[[Array, Constants], float]


class Benchmark(NamedTuple):
    formula: Formula
    reach: float  # the usual box is [-reach, reach] in every coordinate
    optimum: float  # the minimum lies where every coordinate has this value
    coefficient: float | None
    dim: int | None  # set if the function exists in that dimension only


BENCHMARKS: dict[str, Benchmark] = {}


def benchmark(
    reach: float, optimum: float = 0.0, a: float | None = None, dim: int | None = None
) -> Callable[[Formula], Formula]:
    """Make a function available to `psolab.problem` under its own name."""

    def register(formula: Formula) -> Formula:
        BENCHMARKS[formula.__name__] = Benchmark(kernel(formula), reach, optimum, a, dim)
        return formula

    return register


@benchmark(reach=100)
def sphere(x: Array, k: Constants) -> float:
    """Σ xᵢ²"""
    total = 0.0
    for d in blocks(len(x)):
        total += x[d] * x[d]
    return sum_of(total)


@benchmark(reach=30, optimum=1, a=100)
def rosenbrock(x: Array, k: Constants) -> float:
    """Σ a (xᵢ₊₁ - xᵢ²)² + (xᵢ - 1)², for i < D"""
    total = 0.0
    for d in blocks(len(x) - 1):
        valley, offset = x[next_door(d)] - x[d] * x[d], x[d] - 1.0
        total += where(numbers(d) < len(x), k.a * valley * valley + offset * offset, 0.0)
    return sum_of(total)


@benchmark(reach=5.12)
def rastrigin(x: Array, k: Constants) -> float:
    """Σ xᵢ² - 10 cos(2πxᵢ) + 10"""
    total = 0.0
    for d in blocks(len(x)):
        total += x[d] * x[d] - 10.0 * cos_2pi(x[d]) + 10.0
    return sum_of(total)


@benchmark(reach=600, a=4000)
def griewank(x: Array, k: Constants) -> float:
    """Σ xᵢ² / a - Π cos(xᵢ / √i) + 1"""
    total, product = 0.0, 1.0
    for d in blocks(len(x)):
        total += x[d] * x[d]
        product *= cos_2pi(x[d] * k.turns[d])
    return sum_of(total) / k.a - product_of(product) + 1.0


@benchmark(reach=50, a=400, dim=2)
def griewank_diagonal(x: Array, k: Constants) -> float:
    """1 + (x² + y²) / a - cos(x + y)"""
    return 1.0 + (x[0] * x[0] + x[1] * x[1]) / k.a - cos_2pi((x[0] + x[1]) / math.tau)


@benchmark(reach=100, dim=2)
def schaffer_f6(x: Array, k: Constants) -> float:
    """1/2 + (sin²(r) - 1/2) / (1 + r² / 1000)², where r² = x² + y²"""
    r2 = x[0] * x[0] + x[1] * x[1]
    sine, damping = sin_pi(math.sqrt(r2) / math.pi), 1.0 + 0.001 * r2
    return 0.5 + (sine * sine - 0.5) / (damping * damping)


@benchmark(reach=100)
def schwefel_1_2(x: Array, k: Constants) -> float:
    """Σ (x₁ + ... + xᵢ)²"""
    total = running = 0.0
    for i in range(len(x)):
        running += x[i]
        total += running * running
    return total


@benchmark(reach=100)
def schwefel_2_21(x: Array, k: Constants) -> float:
    """max |xᵢ|"""
    largest = 0.0
    for d in blocks(len(x)):
        largest = where(absolute(x[d]) > largest, absolute(x[d]), largest)
    return largest_of(largest)


@benchmark(reach=10)
def sum_squares(x: Array, k: Constants) -> float:
    """Σ i xᵢ²"""
    total = 0.0
    for d in blocks(len(x)):
        total += numbers(d) * x[d] * x[d]
    return sum_of(total)


@benchmark(reach=10)
def alpine(x: Array, k: Constants) -> float:
    """Σ |xᵢ sin(xᵢ) + xᵢ / 10|"""
    total = 0.0
    for d in blocks(len(x)):
        total += absolute(x[d] * sin_pi(x[d] / math.pi) + 0.1 * x[d])
    return sum_of(total)


@benchmark(reach=32)
def ackley(x: Array, k: Constants) -> float:
    """20 + e - 20 exp(-√(Σ xᵢ² / D) / 5) - exp(Σ cos(2πxᵢ) / D)"""
    squares = dents = 0.0
    for d in blocks(len(x)):
        squares += x[d] * x[d]
        dents += cos_2pi(x[d]) - 1.0
    funnel = 1.0 - exp(-0.2 * math.sqrt(sum_of(squares) / len(x)))
    return 20.0 * funnel + math.e * (1.0 - exp(sum_of(dents) / len(x)))


@benchmark(reach=10)
def schwefel_2_22(x: Array, k: Constants) -> float:
    """Σ |xᵢ| + Π |xᵢ|"""
    total, product = 0.0, 1.0
    for d in blocks(len(x)):
        total += absolute(x[d])
        product *= where(numbers(d) > len(x), 1.0, absolute(x[d]))
    return sum_of(total) + product_of(product)


@benchmark(reach=500, optimum=420.96874635998205)
def schwefel_2_26(x: Array, k: Constants) -> float:
    """Σ 418.98... - xᵢ sin √|xᵢ|. That goes below 0 far outside the box, so past ±512 a parabola rises."""
    total = 0.0
    for d in blocks(len(x)):
        inside = clip(x[d], -512.0, 512.0)
        term = 418.9828872724337 - inside * sin_pi(square_root(absolute(inside)) / math.pi)
        term = where(term < 0.0, 0.0, term) + (x[d] - inside) * (x[d] - inside)  # below 0 by rounding only
        total += where(numbers(d) > len(x), 0.0, term)
    return sum_of(total)


@benchmark(reach=0.5)
def weierstrass(x: Array, k: Constants) -> float:
    """Σᵢ Σₙ (cos(2π 3ⁿ (xᵢ + 1/2)) - cos(π 3ⁿ)) / 2ⁿ, for n = 0 to 20. The bracket is 1 - cos(2π 3ⁿ xᵢ)."""
    total = 0.0
    for d in blocks(len(x)):
        height = frequency = 1.0
        for _ in range(21):
            total += height * (1.0 - cos_2pi(frequency * x[d]))
            height, frequency = height / 2, frequency * 3
    return sum_of(total)


@benchmark(reach=10, optimum=1)
def levy(x: Array, k: Constants) -> float:
    """sin²(πw₁) + Σ (wᵢ - 1)² (1 + sᵢ), with w = (x + 3) / 4, sᵢ = 10 sin²(πwᵢ + 1), but s_D = sin²(2πw_D)"""
    first, total = sin_pi((x[0] - 1.0) / 4), 0.0
    for d in blocks(len(x)):
        u, last = (x[d] - 1.0) / 4, numbers(d) == len(x)  # u = w - 1, and sin² has the period π
        sine = sin_pi(where(last, 2.0 * u, u + 1 / math.pi))
        total += where(numbers(d) > len(x), 0.0, u * u * (1.0 + where(last, 1.0, 10.0) * sine * sine))
    return first * first + sum_of(total)
