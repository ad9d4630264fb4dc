"""The fixed-point number that the gauge computes in. The twin of number.h.

A `Fixed` is a bare `int`, which adds and compares as the core's does. `mul` and `div` are the core's `*`
and `/`. Python's `abs`, `max` and `min` stand for `magnitude`, `at_least` and `at_most`, and a function
returns what the core changes through a reference.
"""

import struct
from functools import cache
from typing import TypeAlias

from cellgauge.codegen import q24

Fixed: TypeAlias = int

ONE = q24.ONE
TWO = 2 * ONE

mul, div, limit = q24.multiply, q24.divide, q24.limit
add_product, square_root = q24.add_product, q24.square_root


@cache
def ratio(numerator: int, denominator: int = 1) -> Fixed:
    """Rounded towards zero."""
    size = abs(numerator) * ONE // denominator
    return size if numerator >= 0 else -size


@cache
def fixed(value: float) -> Fixed:
    """A constant: through float32, and then to 11 significant bits."""
    size = int(struct.unpack("f", struct.pack("f", abs(value)))[0] * ONE)
    step = 1 << max(size.bit_length() - 11, 0)
    size = (size + step // 2) // step * step
    return -size if value < 0 else size


def half(a: Fixed) -> Fixed:
    return a >> 1


def squared(a: Fixed) -> Fixed:
    return mul(a, a)


def reciprocal(a: Fixed) -> Fixed:
    return div(ONE, a)


def clipped(a: Fixed, size: Fixed) -> Fixed:
    return max(min(a, size), -size)


def positive_part(a: Fixed) -> Fixed:
    return a if a > 0 else 0


def share_of(a: Fixed) -> Fixed:
    return 0 if a < 0 else ONE if a > ONE else a


def one_less(a: Fixed) -> Fixed:
    return positive_part(ONE - a)


def bounded_v(volts: Fixed) -> Fixed:
    return clipped(volts, 4 * ONE)


def added(amount: Fixed, total: Fixed) -> Fixed:
    """The core's `add_to`."""
    return limit(total + amount)


def moved_towards(target: Fixed, share: Fixed, level: Fixed) -> Fixed:
    return add_product(level, target - level, share)


def carried_product(a: Fixed, b: Fixed, carry: Fixed) -> tuple[Fixed, Fixed]:
    """`a * b`, and the new carry."""
    owed = carry + (a * b + ONE // 2) % ONE - ONE // 2
    return mul(a, b) + (owed >> 24), owed & (ONE - 1)


def settled(x: Fixed) -> Fixed:
    """1 - exp(-x)."""
    if x < ONE // 64:
        return x
    halvings = 0
    while x >= ONE // 8:
        x, halvings = x >> 1, halvings + 1
    left = (mul(x, x) >> 1) - x + ONE
    for _ in range(halvings):
        left = mul(left, left)
    return one_less(left)
