"""Random numbers and elementary functions that compile to vector instructions, unlike the C library's."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from gisrisk.core.jit import float32, inlined, int32, single


@single
def log2(x: float) -> float:
    """Within 2e-5, for x above 0."""
    bits = float32(x).view(np.int32)
    m = int32((bits & 0x007FFFFF) | 0x3F800000).view(np.float32) - 1.0  # the mantissa, less 1
    series = m * (1.44196547 + m * (-0.70966143 + m * (0.41759159 + m * (-0.19626464 + m * 0.04638330))))
    return float32(int32((bits >> 23) - 127)) + series


@single
def exp2(x: float) -> float:
    """Within a relative 1e-5; x is held to ±60."""
    held = min(max(x, -60.0), 60.0)
    whole = np.floor(held)
    f = held - whole
    power = int32((int32(whole) + 127) << 23).view(np.float32)
    return power * (1.0 + f * (0.69304401 + f * (0.24128268 + f * (0.05224090 + f * 0.01342655))))


@single
def exp(x: float) -> float:
    return exp2(1.44269504 * x)


@single
def sin_cos(angle: float) -> tuple[float, float]:
    """Within 2e-4 up to a right angle, and 3e-6 up to 55°."""
    square = angle * angle
    sine = angle * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0 - square * (1.0 / 5040.0))))
    return sine, math.sqrt(max(1.0 - sine * sine, 0.0))


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit of a 64-bit integer."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return numba.int64(bits), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for an item of a contiguous array well before it is read."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        byte, word = ir.PointerType(ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        address = builder.bitcast(builder.gep(data, [arguments[1]]), byte)
        to_read_soon = [word(0), word(3), word(1)]
        builder.call(
            get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *to_read_soon]
        )

    return numba.void(array, numba.int64), emit


@inlined
def lanes_with(flags: np.ndarray) -> Any:
    """A bit for each flag that is set. A loop over the bits takes one wrong branch, not one a flag."""
    bits = np.uint64(0)
    for lane in range(len(flags)):
        bits |= np.uint64(flags[lane] != 0) << np.uint64(lane)
    return bits


@inlined
def next_lane(bits: Any) -> tuple[Any, Any]:
    """The first lane of those that `lanes_with` gave, and the rest."""
    return np.uint64(lowest_bit(bits)), bits & (bits - np.uint64(1))  # type: ignore[call-arg]


@inlined
def scramble(key: Any) -> Any:
    """SplitMix64 (Steele et al. 2014): 64 well-mixed bits from any unsigned key, or array of keys."""
    key = key + np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inlined
def _rotate(bits: Any, places: int) -> Any:
    return np.uint32((bits << places) | (bits >> (32 - places)))


@inlined
def next_bits(low: Any, high: Any) -> tuple[Any, Any, Any]:
    """xoroshiro64** (Blackman and Vigna 2021): 32 random bits, and the two words of the next state."""
    bits = np.uint32(_rotate(np.uint32(low * 0x9E3779BB), 5) * 5)
    mixed = np.uint32(low ^ high)
    return bits, np.uint32(_rotate(low, 26) ^ mixed ^ (mixed << 9)), _rotate(mixed, 13)


@single
def uniform(bits: Any, first: int, count: int) -> float:
    """A number between 0 and 1, from `count` of the bits."""
    return (float32(int32((bits >> first) & ((1 << count) - 1))) + 0.5) / float32(1 << count)
