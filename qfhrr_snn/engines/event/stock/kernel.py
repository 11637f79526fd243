"""The compiled loops that take threshold neurons through many ticks at a time.

Each neuron's spikes are a row of bits, one a tick. `anchors` has the word of each row at which the
present block of ticks begins; the words before it hold the past. To compute a neuron, its senders'
bits are pulled through its links into one sum for each tick, and the sums meet its threshold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qfhrr_snn.engines.event.stock.vectors import (
    LANES,
    WORD,
    add_taps,
    add_where,
    at_least,
    lowest_bit,
)
from qfhrr_snn.engines.event.stock.wiring import MOST_TAPS, Wiring
from qfhrr_snn.jit import cached_jit, inner_jit

MARGIN = MOST_TAPS + WORD  # a row of sums has room for the taps that fall outside the block

_inner = inner_jit(forceinline=True)
_bits = _index = np.uint64  # an unsigned index spares Numba's test for a negative one
_ONE, _ALL = _bits(1), _bits(2**64 - 1)


class State(NamedTuple):
    """The spikes so far, by neuron and in outline, which lets an idle population be skipped."""

    bits: np.ndarray
    anchors: np.ndarray
    routes: np.ndarray  # as in `Schedule`
    busy: np.ndarray  # by population and tick of the block: whether any neuron may have fired
    latest: np.ndarray  # by population: the last such tick before the block, counted from its start


@cached_jit
def advance(
    wiring: Wiring,
    state: State,
    sums: np.ndarray,
    seen: np.ndarray,
    steps: np.ndarray,
    elapsed: int,
) -> None:
    """Take steps: each has a range of neurons, one of ticks, their population and its routes.

    `sums` is three rows of zeros: for the weights, for the negative ones where sums saturate, and
    for what the network's arithmetic makes of them. `seen` is a zero for each word of the block,
    and `elapsed` ticks came before it.
    """
    links, taps, row = wiring.links, wiring.taps, len(sums) // 3
    bits, anchors = state.bits, state.anchors
    for step in range(len(steps)):
        start, stop = steps[step, 2], steps[step, 3]
        start = _first_arrival(state, start, stop, steps[step, 5], steps[step, 6])
        if start >= stop:
            continue
        first_word, last_word = start >> 6, (stop + WORD - 1) >> 6
        for neuron in range(steps[step, 0], steps[step, 1]):
            first, last = wiring.firsts[neuron], wiring.firsts[neuron + 1]
            heard, loops, longest = _bits(0), False, 0
            for place in range(first, last):
                link = links[_index(place)]
                if link.delay >= elapsed + stop:
                    continue
                loops |= link.sender == neuron
                longest = link.length if link.length > longest else longest
                source = anchors[_index(link.sender)] + (-link.delay >> 6)
                shift, base = _bits(-link.delay & 63), MARGIN + link.negative * row
                for word in range((start - link.length + 1) >> 6, last_word):
                    early, late = bits[_index(source + word)], bits[_index(source + word + 1)]
                    landing = early >> shift | late << _ONE << (_bits(63) - shift)
                    if landing:
                        heard |= landing
                        _deliver(sums, base + word * WORD, landing, taps, link.taps, link.length)
            if not heard:
                continue

            for word in range(first_word, last_word):
                tick = word * WORD
                open_ticks = _ALL << _bits(start - tick) if start > tick else _ALL
                open_ticks &= _ALL >> _bits(tick + WORD - stop) if stop < tick + WORD else _ALL
                while True:
                    fired = open_ticks & _reached(wiring, sums, MARGIN + tick, row, neuron)
                    if loops:  # its first spike may change the rest
                        fired &= ~fired + _ONE
                    bits[_index(anchors[neuron] + word)] |= fired
                    seen[_index(word)] |= fired
                    if not (loops and fired):
                        break
                    open_ticks &= ~(fired + fired - _ONE)
                    for place in range(first, last):
                        link = links[_index(place)]
                        due = tick + lowest_bit(fired) + link.delay
                        if link.sender == neuron and due < stop:
                            at = MARGIN + link.negative * row + (due & -WORD)
                            _deliver(
                                sums, at, _ONE << _bits(due & 63), taps, link.taps, link.length
                            )

            spill = (longest + WORD - 2) & -WORD
            low, high = MARGIN + first_word * WORD - spill, MARGIN + last_word * WORD + spill
            for side in range(2 if wiring.stops_at else 1):
                for at in range(_index(side * row + low), _index(side * row + high)):
                    sums[at] = 0

        for word in range(first_word, last_word):
            while seen[word]:
                state.busy[steps[step, 4], word * WORD + lowest_bit(seen[word])] = True
                seen[word] &= seen[word] - _ONE


@_inner
def _first_arrival(state: State, start: int, stop: int, first: int, last: int) -> int:
    """Return the first tick from `start` in which some routes can bring a spike, or else `stop`."""
    low = stop
    for route in range(first, last):
        source = state.routes[route, 0]
        nearest, farthest = state.routes[route, 1], state.routes[route, 2]
        if state.latest[source] + farthest >= start:
            return start
        for tick in range(start - farthest if start > farthest else 0, low - nearest):
            if state.busy[source, _index(tick)]:
                low = tick + nearest
                break
    return low if low > start else start


@_inner
def _deliver(
    sums: np.ndarray, at: int, landing: np.uint64, taps: np.ndarray, start: int, length: int
) -> None:
    """Add a link's taps from `sums[at + i]` on, for each bit i of `landing`."""
    if length == 1:
        add_where(sums, at, landing, taps[_index(start)])
        return
    while landing:
        tick = lowest_bit(landing)
        landing &= landing - _ONE
        skip = tick & (LANES - 1)  # the sums stay aligned, so that one store feeds the next load
        for done in range(0, length + LANES - 1, LANES):
            add_taps(sums, at + tick - skip + done, taps, start, done - skip, length)


@_inner
def _reached(wiring: Wiring, sums: np.ndarray, at: int, row: int, neuron: int) -> np.uint64:
    """Return the ticks of a word in which the sum, in the network's arithmetic, is enough."""
    half, most = wiring.wraps_at + 1, wiring.stops_at
    if most:
        for i in range(WORD):
            up, down = np.int64(sums[_index(at + i)]), np.int64(sums[_index(at + row + i)])
            total = (up if up < most else most) + (down if down > -most else -most)
            sums[_index(2 * row + i)] = total
        at = 2 * row
    elif half > 1 and at_least(sums, at, half) | ~at_least(sums, at, -half):
        for i in range(WORD):
            sums[2 * row + i] = (sums[at + i] + half) % (2 * half) - half
        at = 2 * row
    return at_least(sums, at, wiring.thresholds[_index(neuron)])


@cached_jit
def inject(
    rows: np.ndarray, slots: np.ndarray, start: int, period: int, low: int, high: int
) -> None:
    """Set the bits from `low` to `high` − 1 of sources whose first window opens at bit `start`."""
    for neuron in range(slots.shape[1]):
        for sample in range(len(slots)):
            tick = start + sample * period + slots[sample, neuron]
            if slots[sample, neuron] >= 0 and low <= tick < high:
                rows[neuron, _index(tick >> 6)] |= _ONE << _bits(tick & 63)


@cached_jit
def collect(
    rows: np.ndarray,
    past: int,
    elapsed: int,
    offset: int,
    period: int,
    slots: int,
    grid: np.ndarray,
    extra: np.ndarray,
) -> int:
    """Write a block's spikes as a `SpikeTrain` has them, and return the rows of `extra` used."""
    used = 0
    for neuron in range(len(rows)):
        for word in range(past, rows.shape[1]):
            fired = rows[neuron, word]
            while fired:
                tick = elapsed + (word - past) * WORD + lowest_bit(fired)
                fired &= fired - _ONE
                sample = np.int64(_index(tick - offset) // _index(period))
                slot = tick - offset - sample * period
                inside = tick >= offset and sample < len(grid) and slot < slots
                if inside and grid[sample, neuron] < 0:
                    grid[sample, neuron] = slot
                else:
                    extra[used, 0], extra[used, 1] = tick, neuron
                    used += 1
    return used
