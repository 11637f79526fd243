"""Pickling for the trip to a worker. Nothing pickled is ever written to a file.

A signal refers to its operands, so plain pickling recurses once for each operation in a chain and
overflows on a deep circuit. Here each signal is pickled on its own.
"""

from __future__ import annotations

import io
import pickle
from typing import Any

from qfhrr_snn.graph import Signal


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.numbers: dict[Signal, int] = {}
        self.signals: list[Signal] = []

    def persistent_id(self, value: Any) -> int | None:
        if not isinstance(value, Signal):
            return None
        if value not in self.numbers:
            self.numbers[value] = len(self.signals)
            self.signals.append(value)
        return self.numbers[value]


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.signals: list[Signal] = []

    def persistent_load(self, number: int) -> Signal:
        if number == len(self.signals):
            self.signals.append(object.__new__(Signal))
        return self.signals[number]


def pack(value: Any) -> bytes:
    file = io.BytesIO()
    packer = _Packer(file)
    packer.dump(value)
    for signal in packer.signals:  # the list grows as operands are met
        packer.dump(vars(signal))
    return file.getvalue()


def unpack(data: bytes) -> Any:
    unpacker = _Unpacker(io.BytesIO(data))
    value = unpacker.load()
    for signal in unpacker.signals:
        vars(signal).update(unpacker.load())
    return value
