"""The exponential and the logarithm in single precision, for use inside kernels (loops that Numba compiles).

A call to the system's own functions would keep a loop from using vector instructions, which process several numbers at
once. Both functions work on the bits of a float32, whose binary exponent is stored above its 23 bits of mantissa.
"""

import numpy as np

from magnetrawl.kernels._compiled import compiled

_LN2, _ROOT_HALF_BITS = np.float32(np.log(2)), np.float32(np.sqrt(0.5)).view(np.int32)
"""The logarithm of 2, and the bits of √½ read as an integer."""
_LOWEST_EXPONENT = np.float32(-60)
_EXP_TERMS = tuple(np.float32(1 / factorial) for factorial in (720, 120, 24, 6, 2, 1, 1))
"""The Taylor coefficients 1/n! of exp(x), from n = 6 down to 0."""
_LOG_TERMS = tuple(np.float32(2 / power) for power in (9, 7, 5, 3, 1))
"""The Taylor coefficients 2/n of 2 artanh(x), for the odd n from 9 down to 1."""


@compiled
def exp32(value: np.float32) -> np.float32:
    """Compute the exponential in single precision, as a power of two times a Taylor series.

    Parameters
    ----------
    value
        The exponent, at most 80. A value below −60 is treated as −60.

    Returns
    -------
    numpy.float32
        e to the power of `value`.
    """
    value = max(value, _LOWEST_EXPONENT)
    # This is the exponent of the nearest power of two, plus float32's exponent bias of 127. The sum is positive, so the
    # cast rounds down, and the extra 0.5 makes that a rounding to the nearest integer.
    biased = np.int32(value / _LN2 + np.float32(127.5))
    rest = value - (np.float32(biased) - np.float32(127)) * _LN2
    c6, c5, c4, c3, c2, c1, c0 = _EXP_TERMS
    series = c0 + rest * (c1 + rest * (c2 + rest * (c3 + rest * (c4 + rest * (c5 + rest * c6)))))
    return series * np.int32(biased << 23).view(np.float32)


@compiled
def log32(value: np.float32) -> np.float32:
    """Compute the natural logarithm in single precision.

    The value is split into a power of two and a factor between √½ and √2, whose logarithm comes from the series of
    artanh.

    Parameters
    ----------
    value
        A positive number.

    Returns
    -------
    numpy.float32
        The natural logarithm of `value`.
    """
    bits = np.float32(value).view(np.int32)
    # value = rest × 2^twos, and ln(rest) = 2 artanh(ratio).
    twos = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    rest = np.int32(bits - (twos << 23)).view(np.float32)
    ratio = (rest - np.float32(1)) / (rest + np.float32(1))
    square, (c9, c7, c5, c3, c1) = ratio * ratio, _LOG_TERMS
    return ratio * (c1 + square * (c3 + square * (c5 + square * (c7 + square * c9)))) + np.float32(twos) * _LN2
