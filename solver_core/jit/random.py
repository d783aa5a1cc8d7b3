"""SplitMix64 random numbers. A stream is an array of one uint64, owned by one start."""

import numpy as np

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array


@inlined
def scramble(bits: np.uint64) -> np.uint64:
    """A one-to-one map under which every bit of the input moves every bit of the output."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def random_bits(stream: Array) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(stream[0])


@inlined
def random_below(stream: Array, bound: int) -> int:
    """An integer from 0 to `bound` − 1, for a bound below 2³¹."""
    return (int(np.int64(random_bits(stream) >> np.uint64(32))) * bound) >> 32


@inlined
def random_fraction(stream: Array) -> float:
    """A number in [0, 1)."""
    return float(np.int64(random_bits(stream) >> np.uint64(11))) * 2.0**-53


@inner
def shuffle(stream: Array, values: Array) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = random_below(stream, last + 1)
        values[last], values[other] = values[other], values[last]


@inner
def random_permutation(stream: Array, out: Array) -> None:
    for index in range(len(out)):
        out[index] = index
    shuffle(stream, out)
