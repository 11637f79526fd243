"""Typed pointers for compiled code, made from addresses that are kept as integers.

Numba passes an array as seven words and tests each index for a negative one. For rows of a thousand
slots that costs as much as the arithmetic, and it doubles the time to compile. Numba's cache
notices no change here: touch kernel.py after one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import extending, from_dtype, types

Pointer = Any
_LINE = 64  # bytes


def aligned(length: int, kind: type | np.dtype) -> np.ndarray:
    """Return zeros that begin at a cache line."""
    room = np.zeros(length * np.dtype(kind).itemsize + _LINE, np.uint8)
    return room[-room.ctypes.data % _LINE :][: len(room) - _LINE].view(kind)


def _locator(result: Any, size: int) -> Any:
    def locate(_: Any, address: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
            place = builder.add(given[0], builder.mul(given[1], given[1].type(size)))
            return builder.inttoptr(place, context.get_value_type(result))

        return result(types.int64, types.int64), build

    return extending.intrinsic(locate)


def record_at(kind: np.dtype) -> Any:
    """Return a function from an array's address and an index to the record there."""
    return _locator(from_dtype(kind), kind.itemsize)


# Each takes an array's address and an index, and points at that item.
uint8s = _locator(types.CPointer(types.uint8), 1)
int16s = _locator(types.CPointer(types.int16), 2)
int32s = _locator(types.CPointer(types.int32), 4)
int64s = _locator(types.CPointer(types.int64), 8)


@extending.intrinsic
def _moved(_: Any, pointer: Any, items: Any) -> Any:
    return pointer(pointer, types.int64), lambda _, builder, __, a: builder.gep(a[0], [a[1]])


moved: Any = _moved  # returns a pointer so many items on
