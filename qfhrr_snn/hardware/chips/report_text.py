"""What every report on a chip says in the same words: its size, and what was not checked."""

from __future__ import annotations

from qfhrr_snn.errors import counted
from qfhrr_snn.hardware.chips.chip import Chip

NOT_MODELLED = (
    "the time that a core needs for a tick",
    "routing tables and congestion",
    "the host's link",
    "stock neurons' state and recordings in shared memory",
    "limits on different parameters within a core",
    "the vendor's own compiler",
)


def extent(cores: int, chips: int | None) -> str:
    """Return "3 cores on 1 chip", or the cores alone if the chips cannot be counted."""
    return counted(cores, "core") + ("" if chips is None else f" on {counted(chips, 'chip')}")


def caveats(chip: Chip) -> list[str]:
    """Return the lines that name the limits without a figure, and what is not modelled."""
    absent = f"not enforced, for want of a figure: {', '.join(chip.unenforced)}"
    return [absent] * bool(chip.unenforced) + [f"not modelled: {'; '.join(NOT_MODELLED)}"]
