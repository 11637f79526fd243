"""Vector instructions on a neuron's input, which is laid out along time.

They are written in LLVM's own vector types, which it maps to whatever the CPU has. They check no
bounds.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import extending, types

intrinsic: Any = extending.intrinsic  # its callers leave out the first argument

WORD = 64  # ticks in a word of spike bits
LANES = 16  # taps that are added at once


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, lanes: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(first, vector.as_pointer())


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, lanes), None)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), lanes)(None))


def _add(builder: Any, address: Any, mask: Any, values: Any) -> None:
    before = builder.load(address, align=1)
    builder.store(builder.select(mask, builder.add(before, values), before), address, align=1)


@intrinsic
def add_where(_: Any, sums: Any, at: Any, bits: Any, weight: Any) -> Any:
    """Add `weight` to `sums[at + i]` for each bit i that is set."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> None:
        address = _address(context, builder, sums, given[0], given[1], WORD)
        mask = builder.bitcast(given[2], ir.VectorType(ir.IntType(1), WORD))
        _add(builder, address, mask, _repeated(builder, given[3], WORD))

    return types.void(sums, types.int64, types.uint64, sums.dtype), build


@intrinsic
def add_taps(_: Any, sums: Any, at: Any, taps: Any, start: Any, skip: Any, length: Any) -> Any:
    """Add `taps[start + skip + i]` to `sums[at + i]` for each lane with 0 <= skip + i < length."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> None:
        first, index = builder.add(given[3], given[4]), ir.IntType(32)
        values = builder.load(_address(context, builder, taps, given[2], first, LANES), align=1)
        skipped, end = (_repeated(builder, builder.trunc(n, index), LANES) for n in given[4:])
        places = builder.add(skipped, ir.VectorType(index, LANES)(list(range(LANES))))
        address = _address(context, builder, sums, given[0], given[1], LANES)
        _add(builder, address, builder.icmp_unsigned("<", places, end), values)

    return types.void(sums, types.int64, taps, types.int64, types.int64, types.int64), build


@intrinsic
def at_least(_: Any, sums: Any, at: Any, least: Any) -> Any:
    """Return a word whose bit i tells whether `sums[at + i] >= least`."""

    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        values = builder.load(_address(context, builder, sums, given[0], given[1], WORD), align=1)
        reached = builder.icmp_signed(">=", values, _repeated(builder, given[2], WORD))
        return builder.bitcast(reached, ir.IntType(WORD))

    return types.uint64(sums, types.int64, sums.dtype), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the place of the lowest set bit of a word that is not 0."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.cttz(given[0], ir.IntType(1)(1))

    return types.int64(types.uint64), build
