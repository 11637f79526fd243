"""The neuron models: what each accepts. Their tick rules are in docs/neuron-models.md."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Model:
    """The inlets that synapses may reach, and each integer parameter with its range.

    A parameter that has one of the `defaults` may be left out.
    """

    inlets: tuple[str, ...]
    parameters: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    defaults: Mapping[str, int] = field(default_factory=dict)


_POSITIVE = (1, 2**40)
_FLAG = (0, 1)
_CHARGE = (-(2**62), 2**62)

MODELS: Mapping[str, Model] = {
    "source": Model(()),
    "relay": Model(("hold", "now")),
    "countdown": Model(("slot",), {"operands": _POSITIVE, "divisor": _POSITIVE, "centered": _FLAG}),
    "resonator": Model(("phasor",)),
    "accumulator": Model(("phasor", "reset", "clock")),
    "readout": Model(
        ("match", "clock"), {"gain": (1, 2**15), "divisor": _POSITIVE, "rectified": _FLAG}
    ),
    "comparator": Model(("match", "clock"), {"sign": (-1, 1), "bound": _CHARGE}),
    "contender": Model(
        ("match", "clock", "inhibit"),
        {"bias": _POSITIVE, "rounds": (1, 62), "floor": _CHARGE},
        {"floor": _CHARGE[0]},
    ),
    "threshold": Model(("current",)),
}
