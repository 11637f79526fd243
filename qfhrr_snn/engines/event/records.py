"""The records through which the kernel sees a phasor network and its state."""

from __future__ import annotations

from typing import Any

import numpy as np

# Each model but the source has its rule in the kernel's function `_fire_<model>`.
MODELS = (
    "source",
    "relay",
    "countdown",
    "resonator",
    "accumulator",
    "readout",
    "comparator",
    "contender",
)
SOURCE, RELAY, COUNTDOWN, RESONATOR, ACCUMULATOR, READOUT, COMPARATOR, CONTENDER = range(8)
INLETS = ("hold", "now", "slot", "phasor", "match", "clock", "inhibit", "reset")
HOLD, NOW, SLOT, PHASOR, MATCH, CLOCK, INHIBIT, RESET = range(8)

# The layouts of a link, which is a projection or a part of one.
LISTED = 0  # any synapses, sorted by sender
MATCHED = 1  # a byte matrix of delays in 1..K into `match` inlets, with a row for each receiver
SPREAD = 2  # a matrix of delays, with a row for each sender
FUNNEL = 3  # all senders reach the `now` inlet of one receiver, alike
BROADCAST = 4  # one sender reaches all, alike
PAIRED = 5  # one to one
SHIFTED = 6  # into relays that hear nothing else, one to one or rotated, with delays in 1..K
IN_STEP = 7  # one to one, and every spike lands in the slot in which it was sent


def _record(fields: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)


# `rows` of `width` slots are its history. It is `plain` if it is countdowns that only add and
# subtract slots. The last line has its start in each buffer.
POPULATION = _record(
    "model neurons depth first_link last_link first_out last_out rows width recorded plain "
    "operands divisor centered gain rectified sign bound bias rounds floor "
    "first history stamps payloads kept lane grid kept_payloads"
)

# It bears on a cycle through spikes sent `nearest` to `farthest` cycles before. `delay`, `post`,
# `weight` and `fanout` are places in the plan's arrays, and `factor` is the weight if all have one.
# Layouts with no list of receivers use `post` for the first receiver (MATCHED, with `fanout` rows),
# the receiver or sender (FUNNEL or BROADCAST, with the `delay` itself) or the rotation (SHIFTED).
LINK = _record("source target inlet layout nearest farthest factor delay post weight fanout")

# Sample n of a source is the row at `address + stride * n`, or at `stride * places[n]` if there are
# places. A row is int16, or else bytes, of which those from `byte_limit` on are silence.
FEED = _record("address stride places byte_limit")

# The addresses of what one thread changes, and the types of their items.
STATE: dict[str, Any] = {
    "history": np.int16,
    "stamps": np.int64,  # 1 + the cycle whose spikes each row holds; the other cycles were silent
    "payloads": np.int64,
    "kept": np.int64,  # three items for each accumulator and contender
    "tree": np.int64,  # the agenda: a tournament of cycle × populations + number, won at index 1
    "until": np.int64,  # the cycle until which each population stays awake
    "counts": np.int32,  # spikes by neuron, apart from...
    "full_rows": np.int64,  # ...the cycles in which a whole population fired
    "feeds": FEED,
}
# What landed on each neuron of the population that is being computed.
SCRATCH: dict[str, Any] = {
    "total": np.int64,  # a countdown's sum, or a correlation
    "real": np.int32,  # R, a relay's held charge, or a countdown's operands
    "imag": np.int32,
    "heard": np.int16,  # negative until a spike lands at the `phasor` inlet
    "earliest": np.int16,  # the first slot of a spike passed on at once, an inhibition or a reset
    "clocked": np.uint8,
    "landed": np.int16,
    "sent": np.int16,
    "quadrant": np.float32,  # a resonator's angle from the real axis, in turns up to a quarter
}
MACHINE = _record(
    # The plan: sizes, and the addresses of arrays that never change. The populations from `count`
    # to `lanes_end` are the `Lanes`. The tables are `narrow` if their entries fit a byte.
    "slots interval count lanes_end narrow doubt populations links outgoing "
    "delay post weight fanout shifts matrices cos sin edges cos_bytes sin_bytes match_bytes "
    # The run, and how far it has come.
    "samples recording grids kept_payloads lanes lane_width strays room used opened visits "
    + " ".join([*STATE, *SCRATCH])
)
