"""Random numbers: xoshiro256+, seeded by SplitMix64 (Blackman and Vigna, 2021).

A run owns nine generators, one in each column of its state. Eight advance together and serve the
eight lanes. The ninth serves single draws, such as the choice of a neighbour.
"""

import hashlib
import json
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .arrays import unsigned
from .compiling import kernel
from .lanes import WIDTH, Lanes, as_float, block_at
from .maths import clip, log

State = NDArray[np.uint64]
STATE_SHAPE = (4, 2 * WIDTH)  # nine columns are used; sixteen keep the rows aligned

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


def stream_key(*identity: int | str) -> int:
    """64 bits that depend on all of `identity`: the seed, the algorithm, the problem and the run."""
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:8], "little")


def stream_keys(*identity: int | str, runs: range) -> NDArray[np.uint64]:
    """`stream_key(*identity, run)` for each run, in a quarter of the time."""
    text = json.dumps(identity)[:-1].encode()
    digests = [hashlib.sha256(b"%b, %d]" % (text, run)).digest()[:8] for run in runs]
    return np.frombuffer(b"".join(digests), "<u8")


@kernel
def seed(state: State, key: np.uint64) -> None:
    """Fill the state, one generator after another, with SplitMix64's output."""
    for column in range(WIDTH + 1):
        for word in range(4):
            key += _GAMMA
            z = (key ^ key >> 30) * _MIX_1
            z = (z ^ z >> 27) * _MIX_2
            state[word, column] = z ^ z >> 31


def _local_state(context: Any) -> Any:
    """Room for a state on the stack. Nothing else can point there, so LLVM keeps it in registers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, (rows, columns) = context.get_value_type(types.uint64), STATE_SHAPE
        array = context.make_array(signature.return_type)(context, builder)
        data = cgutils.alloca_once(builder, word, size=rows * columns)
        shape, strides = [word(rows), word(columns)], [word(8 * columns), word(8)]
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
        return array._getvalue()

    return types.uint64[:, ::1](), emit


local_state = intrinsic(_local_state)


@kernel
def copy_state(source: State, target: State) -> None:
    for word in range(4):
        target[word, block_at(0)], target[word, WIDTH] = source[word, block_at(0)], source[word, WIDTH]


@kernel
def next_bits(state: State, column: int) -> Lanes:
    """One step of xoshiro256+, for one generator or a block of eight."""
    s0, s1, s2, s3 = state[0, column], state[1, column], state[2, column], state[3, column]
    result = s0 + s3
    s2 ^= s0
    s3 ^= s1
    state[0, column] = s0 ^ s3
    state[1, column] = s1 ^ s2
    state[2, column] = s2 ^ s1 << 17
    state[3, column] = s3 << 45 | s3 >> 19
    return result


@kernel
def _unit_interval(bits: Lanes) -> Lanes:
    """The top 52 bits as a number in [0, 1). The lowest bits of xoshiro256+ are its weak ones."""
    return as_float(bits >> 12 | 0x3FF0000000000000) - 1.0


@kernel
def uniforms(state: State) -> Lanes:
    """Eight independent numbers in [0, 1)."""
    return _unit_interval(next_bits(state, block_at(0)))


@kernel
def between(state: State, low: Lanes, high: Lanes) -> Lanes:
    """Eight independent numbers from low to high. Rounding cannot carry one outside."""
    return clip(low + (high - low) * uniforms(state), low, high)


@kernel
def uniform(state: State) -> float:
    """One number in [0, 1)."""
    return _unit_interval(next_bits(state, WIDTH))


@kernel
def below(state: State, n: int) -> int:
    """One of 0, 1, ..., n - 1."""
    return int(uniform(state) * n)


@kernel
def signed_exponential(state: State) -> float:
    """An exponential number of mean 1, with a fair sign."""
    size = -log(1.0 - uniform(state))
    return size if uniform(state) < 0.5 else -size


@kernel
def pick(state: State, items: NDArray[np.int64], k: int, n: int) -> int:
    """Swap a random one of items[k:n] into place k. Calls with k = 0, 1, ... draw without replacement."""
    j = unsigned(k + below(state, n - k))
    picked = items[j]  # reading it back after the swap would make the CPU wait
    items[j], items[k] = items[k], picked
    return int(picked)
