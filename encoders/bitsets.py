"""Sets of species or characters as Python integers: bit i says that i is a member.

One `&` on such integers compares thousands of cells, and costs less than any numpy call.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]


def pack(rows: Bools) -> list[int]:
    """One set for each row.

    >>> pack(np.array([[True, False, True], [False, True, False]]))
    [5, 2]
    """
    packed = np.packbits(np.ascontiguousarray(rows), axis=1, bitorder="little")
    data, width = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(data[i * width : (i + 1) * width], "little") for i in range(len(rows))]


def unpack(sets: Sequence[int], size: int) -> Bools:
    """One row of `size` cells for each set."""
    width = (size + 7) // 8
    data = np.frombuffer(b"".join([bits.to_bytes(width, "little") for bits in sets]), np.uint8)
    return np.unpackbits(data.reshape(len(sets), width), axis=1, count=size, bitorder="little").view(np.bool_)


def members(bits: int) -> Iterator[int]:
    """The members of a set, highest first."""
    while bits:
        highest = bits.bit_length() - 1
        yield highest
        bits ^= 1 << highest
