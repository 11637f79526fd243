"""Typed pointers for compiled code, made from addresses that are kept as integers.

Numba passes an array as seven words and tests each index for a negative one. For rows of a thousand
slots that costs as much as the arithmetic, and it doubles the time to compile.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import extending, from_dtype, types
from numba.core import cgutils

Pointer = Any
intrinsic: Any = extending.intrinsic  # its callers leave out the first argument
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

    return intrinsic(locate)


def record_at(kind: np.dtype) -> Any:
    """Return a function from an array's address and an index to the record there."""
    return _locator(from_dtype(kind), kind.itemsize)


# Each takes an array's address and an index, and points at that item.
uint8s = _locator(types.CPointer(types.uint8), 1)
int16s = _locator(types.CPointer(types.int16), 2)
int32s = _locator(types.CPointer(types.int32), 4)
int64s = _locator(types.CPointer(types.int64), 8)
float32s = _locator(types.CPointer(types.float32), 4)


@intrinsic
def moved(_: Any, pointer: Any, items: Any) -> Any:
    """Return a pointer so many items on."""
    return pointer(pointer, types.int64), lambda _, builder, __, a: builder.gep(a[0], [a[1]])


@intrinsic
def copy(_: Any, source: Any, target: Any, items: Any) -> Any:
    """Copy so many items between places that do not overlap."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> None:
        cgutils.raw_memcpy(builder, given[1], given[0], given[2], source.dtype.bitwidth // 8)

    return types.void(source, source, types.int64), build


@intrinsic
def fill_bytes(_: Any, target: Any, value: Any, items: Any) -> Any:
    """Set every byte of so many items, which makes them all 0 or all -1."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> None:
        size = builder.mul(given[2], given[2].type(target.dtype.bitwidth // 8))
        cgutils.memset(builder, given[0], size, given[1])

    return types.void(target, types.int8, types.int64), build
