"""The compiled loop that steps phasor populations one whole cycle at a time.

A phasor neuron fires at most once a cycle, so a population's cycle is one row of slots, with -1
for silence. Each population keeps its last few rows. To compute a row, the loop pulls the senders'
earlier rows through the synapses' delays, and applies the rule of docs/neuron-models.md to what
lands. No step visits a tick, and an agenda wakes a population only while spikes are on their way
to it, so the work follows the spikes and not the depth of the network.

`m` is a `MACHINE` record.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qfhrr_snn.engines.event import records
from qfhrr_snn.engines.event.pointers import (
    Pointer,
    copy,
    fill_bytes,
    float32s,
    int16s,
    int32s,
    int64s,
    moved,
    record_at,
    uint8s,
)
from qfhrr_snn.engines.event.records import (
    ACCUMULATOR,
    BROADCAST,
    CLOCK,
    COMPARATOR,
    CONTENDER,
    COUNTDOWN,
    FUNNEL,
    HOLD,
    IN_STEP,
    LISTED,
    MATCH,
    MATCHED,
    NOW,
    PHASOR,
    READOUT,
    RELAY,
    RESONATOR,
    SHIFTED,
    SLOT,
    SOURCE,
    SPREAD,
)
from qfhrr_snn.engines.event.shuffles import (
    ABSENT,
    BIAS,
    PADDING,
    add_looked_up,
    can_shuffle,
    sum_looked_up,
)
from qfhrr_snn.jit import cached_jit, inner_jit

NEVER = 2**62
DOUBT_UNIT = 2**-24  # of a slot
GUESS_ERROR = 4e-6  # in turns: the most by which `_guess_slots` can miss an angle

Record = Any
_population, _link, _feed = map(record_at, (records.POPULATION, records.LINK, records.FEED))
_compiled = inner_jit()
_inlined = inner_jit(inline="always")  # or LLVM would optimise all that it calls once more
_i16, _i32, _f32 = np.int16, np.int32, np.float32


@cached_jit
def advance(machine: np.ndarray, start: int, stop: int, from_rest: bool) -> int:
    """Step cycles start..stop-1. Returns `stop`, or the cycle in which `strays` became full.

    `strays` gets the recorded spikes outside their windows: (population, tick, neuron, payload).
    """
    m = machine[0]
    count, tree, until = m.count, int64s(m.tree, 0), int64s(m.until, 0)
    for node in range(2 * count if from_rest else 0):
        tree[node] = NEVER
    for number in range(count if from_rest else 0):
        _plan_visit(m, number, _next_window(m, _population(m.populations, number), start - 1))

    for cycle in range(start, stop):
        for number in range(count, m.lanes_end if m.opened <= cycle else 0):
            lane = _population(m.populations, number)
            given = int16s(m.lanes, cycle * m.lane_width + lane.lane)
            copy(given, _row(m, lane, cycle), lane.neurons)
            _announce(m, lane, number, cycle)
        m.opened = cycle + 1
        while tree[1] < (cycle + 1) * count:
            number = tree[1] - cycle * count
            population = _population(m.populations, number)
            if m.used + population.neurons > m.room:
                return cycle
            sample, phase = divmod(cycle - population.depth, m.interval)
            sample = sample if phase == 0 and sample < m.samples else -1
            row, fired = _row(m, population, cycle), sample >= 0
            if population.model != SOURCE:
                fired = _step(m, population, number, cycle, row)
            elif fired:
                _read_feed(_feed(m.feeds, number), sample, row, population.neurons)
            fired = fired and _announce(m, population, number, cycle)
            m.visits += 1
            due = cycle + 1 if until[number] > cycle else _next_window(m, population, cycle)
            _plan_visit(m, number, due)
            if m.recording and population.recorded:
                _record(m, population, number, cycle, sample, fired)
    return stop


@_compiled
def _next_window(m: Record, population: Record, cycle: int) -> int:
    """Return the next cycle in which a population wakes unasked, to be fed or recorded."""
    if not population.recorded and population.model != SOURCE:
        return NEVER
    sample = (cycle - population.depth) // m.interval + 1 if cycle >= population.depth else 0
    return population.depth + sample * m.interval if sample < m.samples else NEVER


@_compiled
def _plan_visit(m: Record, number: int, cycle: int) -> None:
    tree, node = int64s(m.tree, 0), m.count + number
    due = cycle * m.count + number if cycle < NEVER else NEVER
    tree[node] = due
    while node > 1:
        due = due if due < tree[node ^ 1] else tree[node ^ 1]
        node >>= 1
        tree[node] = due


@_compiled
def _announce(m: Record, sender: Record, number: int, cycle: int) -> bool:
    """If a new row has spikes, count them, and wake their receivers for when they can land."""
    row, size, every, some = _row(m, sender, cycle), sender.neurons, _i16(-1), _i16(0)
    for i in range(size):
        every, some = _i16(every & row[i]), _i16(some | row[i])
    if every < 0:
        return False
    if some >= 0:
        int64s(m.full_rows, number)[0] += m.recording
    elif m.recording:
        counts = int32s(m.counts, sender.first)
        for i in range(size):
            counts[i] += row[i] >= 0
    int64s(m.stamps, sender.stamps)[cycle & (sender.rows - 1)] = cycle + 1
    until, leaves = int64s(m.until, 0), int64s(m.tree, m.count)
    for place in range(sender.first_out, sender.last_out):
        link = _link(m.links, int64s(m.outgoing, place)[0])
        if cycle + link.farthest > until[link.target]:
            until[link.target] = cycle + link.farthest
        if (cycle + link.nearest) * m.count + link.target < leaves[link.target]:
            _plan_visit(m, link.target, cycle + link.nearest)
    return True


@_compiled
def _record(
    m: Record, population: Record, number: int, cycle: int, sample: int, fired: bool
) -> None:
    row, payloads = _row(m, population, cycle), _payloads(m, population, cycle)
    size, graded = population.neurons, population.model == READOUT
    if sample >= 0:
        grid = int16s(m.grids, population.grid * m.samples + sample * size)
        kept = int64s(m.kept_payloads, population.kept_payloads * m.samples + sample * size)
        if fired:
            copy(row, grid, size)
            copy(payloads, kept, size * graded)
        else:
            fill_bytes(grid, -1, size)
            fill_bytes(kept, 0, size * graded)
        return
    for i in range(size if fired else 0):
        if row[i] >= 0:
            stray = int64s(m.strays, 4 * m.used)
            stray[0], stray[1] = number, cycle * m.slots + row[i]
            stray[2], stray[3] = i, payloads[i] if graded else 0
            m.used += 1


@_compiled
def _read_feed(feed: Record, sample: int, row: Pointer, size: int) -> None:
    place = int64s(feed.places, sample)[0] if feed.places else sample
    address, limit = feed.address + place * feed.stride, _i16(feed.byte_limit)
    if not limit:
        copy(int16s(address, 0), row, size)
        return
    given = uint8s(address, 0)
    for i in range(size):
        row[i] = _i16(given[i]) if _i16(given[i]) < limit else _i16(-1)


@_compiled
def _fired(m: Record, population: Record, cycle: int) -> bool:
    stamp = int64s(m.stamps, population.stamps)[cycle & (population.rows - 1)]
    return (cycle >= 0) & (stamp == cycle + 1)


@_compiled
def _row(m: Record, population: Record, cycle: int) -> Pointer:
    start = population.history + (cycle & (population.rows - 1)) * population.width
    return int16s(m.history, start)


@_compiled
def _payloads(m: Record, population: Record, cycle: int) -> Pointer:
    start = population.payloads + (cycle & (population.rows - 1)) * population.width
    return int64s(m.payloads, start)


@_compiled
def _fill(target: Pointer, value: int, size: int) -> None:
    for i in range(size):
        target[i] = value


@_inlined
def _step(m: Record, population: Record, number: int, cycle: int, row: Pointer) -> bool:
    """Compute a population's row. Returns False, with the row untouched, if nothing came."""
    slots, size, model = m.slots, population.neurons, population.model
    plain = reached = False
    if model == COUNTDOWN:
        most = _most_arrivals(m, population, cycle)
        if most < population.operands:
            return False  # as for a closed gate
        plain = population.plain != 0 and most == population.operands
    for place in range(population.first_link, population.last_link):
        link = _link(m.links, place)
        sender = _population(m.populations, link.source)
        last = link.farthest if link.farthest < cycle else cycle
        for back in range(link.nearest, last + 1):
            if not _fired(m, sender, cycle - back):
                continue
            sent = _row(m, sender, cycle - back)
            if link.layout == SHIFTED:
                delay, rest = int16s(m.shifts, link.delay), size - link.post
                _shift(sent, delay, slots, moved(row, link.post), rest)
                _shift(moved(sent, rest), moved(delay, rest), slots, row, link.post)
                return True
            if not reached:
                _clear(m, population, plain, row)
                reached = True
            if not plain:
                _deliver(m, link, population, sender, sent, cycle, back)
            elif link.layout == IN_STEP:
                _add_slots(sent, link.factor, slots, row, size)

    if not reached:
        if model != CONTENDER:
            return False
        _clear(m, population, plain, row)
    if plain:
        return True
    if model == RELAY:
        _fire_relay(m, row, size)
    elif model == COUNTDOWN:
        _fire_countdown(m, population, row)
    elif model == RESONATOR:
        _fire_resonator(m, row, size)
    elif model == ACCUMULATOR:
        _fire_accumulator(m, population, row)
    elif model == READOUT:
        _fire_readout(m, population, _payloads(m, population, cycle), row)
    elif model == COMPARATOR:
        _fire_comparator(m, population, row)
    elif _fire_contender(m, population, row) and int64s(m.until, number)[0] <= cycle:
        int64s(m.until, number)[0] = cycle + 1
    return True


@_compiled
def _most_arrivals(m: Record, population: Record, cycle: int) -> int:
    """Return a bound on the spikes that landed on any one neuron in the last cycle."""
    most = 0
    for place in range(population.first_link, population.last_link):
        link = _link(m.links, place)
        sender = _population(m.populations, link.source)
        last = link.farthest if link.farthest < cycle else cycle
        for back in range(link.nearest, last + 1):
            if not _fired(m, sender, cycle - back):
                continue
            if link.layout < BROADCAST:
                return NEVER
            most += link.layout > BROADCAST or _row(m, sender, cycle - back)[link.post] >= 0
    return most


@_compiled
def _clear(m: Record, population: Record, plain: bool, row: Pointer) -> None:
    """Clear as much of the scratch as a model uses. Plain countdowns sum in their row."""
    size, model = population.neurons, population.model
    if plain:
        fill_bytes(row, 0, size)
        return
    if model <= ACCUMULATOR:
        fill_bytes(int32s(m.real, 0), 0, size)
    if RESONATOR <= model <= ACCUMULATOR:
        fill_bytes(int32s(m.imag, 0), 0, size)
        fill_bytes(int16s(m.heard, 0), -1, size)
    elif model != RELAY:
        fill_bytes(int64s(m.total, 0), 0, size)
    if model >= ACCUMULATOR:
        fill_bytes(uint8s(m.clocked, 0), 0, size)
    if model >= ACCUMULATOR or model == RELAY:
        _fill(int16s(m.earliest, 0), m.slots, size)


@_compiled
def _deliver(
    m: Record,
    link: Record,
    population: Record,
    sender: Record,
    sent: Pointer,
    cycle: int,
    back: int,
) -> None:
    """Land a row that was sent so many cycles `back`.

    A spike sent in slot a lands at a + delay + shift, and counts if that is in 0..top-1. Where top
    is 2K, the first K are spikes that did not cross a boundary and were held.
    """
    slots, size, inlet, layout = m.slots, population.neurons, link.inlet, link.layout
    shift, top = -1 - (back - 1) * slots, slots
    if inlet == HOLD and back == 1:
        shift, top = 0, 2 * slots
    elif inlet <= NOW:
        shift = -back * slots
    elif inlet == MATCH and back == 2:
        shift, top = -1, 2 * slots

    landed, weight = int16s(m.landed, 0), link.factor
    if layout == MATCHED:
        _match(m, link, sent, sender.neurons)
    elif layout == FUNNEL:
        _funnel(sent, link.delay + shift, int16s(m.earliest, link.post), sender.neurons)
    elif layout == BROADCAST:
        at = sent[link.post] + link.delay + shift
        if sent[link.post] >= 0 and 0 <= at < top:
            _fill(landed, at, size)
            _receive(m, population, inlet, landed, weight, top)
    elif layout > BROADCAST:
        if layout != IN_STEP:
            _land(sent, int32s(m.delay, link.delay), shift, top, landed, size)
        _receive(m, population, inlet, sent if layout == IN_STEP else landed, weight, top)
    else:
        graded = inlet == PHASOR and sender.model == READOUT
        for i in range(sender.neurons):
            if sent[i] < 0:
                continue
            payload = 1
            if graded:  # a spike that lands after its sender has fallen silent carries 0
                payload = _payloads(m, sender, cycle - 1)[i] if _fired(m, sender, cycle - 1) else 0
            if layout == LISTED:
                _deliver_listed(m, link, population, i, sent[i] + shift, top, payload)
            elif layout == SPREAD:
                copies = int16s(m.sent, 0)
                _fill(copies, np.int64(sent[i]), size)
                _land(copies, int32s(m.delay, link.delay + i * size), shift, top, landed, size)
                _receive(m, population, inlet, landed, weight * payload, top)


@_compiled
def _land(sent: Pointer, delay: Pointer, shift: int, top: int, landed: Pointer, size: int) -> None:
    for i in range(size):
        at = _i32(sent[i] + delay[i] + shift)
        landed[i] = at if (sent[i] >= 0) & (at >= 0) & (at < _i32(top)) else _i32(-1)


@_compiled
def _funnel(sent: Pointer, shift: int, earliest: Pointer, size: int) -> None:
    """Only the first spike to land counts. `earliest` is at most K, so later cycles' never do."""
    first = _i32(earliest[0])
    for i in range(size):
        at = _i32(sent[i] + shift)
        at = at if (sent[i] >= 0) & (at >= 0) else _i32(2**15)
        first = at if at < first else first
    earliest[0] = first


@_compiled
def _receive(
    m: Record, population: Record, inlet: int, landed: Pointer, weight: int, top: int
) -> None:
    """Take one spike, or -1 for none, to each neuron's inlet."""
    size, slots, real = population.neurons, _i16(m.slots), int32s(m.real, 0)
    if inlet == PHASOR:
        heard, imag = int16s(m.heard, 0), int32s(m.imag, 0)
        for i in range(size):
            heard[i] &= landed[i]
        if weight and m.narrow and m.slots <= 256 and can_shuffle():
            tables = uint8s(m.cos_bytes, 0), uint8s(m.sin_bytes, 0)
            add_looked_up((real, imag), tables, m.slots, landed, size, weight)
        elif weight:
            cos, sin = int32s(m.cos, 1), int32s(m.sin, 1)
            for i in range(size):
                real[i] += weight * cos[landed[i]]
                imag[i] += weight * sin[landed[i]]
    elif inlet == SLOT:
        total, turn = int64s(m.total, 0), population.centered * m.slots
        for i in range(size):
            at = landed[i]
            total[i] += weight * (at - turn if 2 * at >= slots else at) if at >= 0 else 0
            real[i] += at >= 0
    elif inlet == CLOCK:
        clocked = uint8s(m.clocked, 0)
        for i in range(size):
            clocked[i] |= landed[i] >= 0
    else:
        earliest, held = int16s(m.earliest, 0), _i16(top - slots)
        for i in range(size if held else 0):
            real[i] += _i16(slots - landed[i]) if (landed[i] >= 0) & (landed[i] < held) else _i16(0)
        for i in range(size):
            at = _i16(landed[i] - held)
            earliest[i] = at if (at >= 0) & (at < earliest[i]) else earliest[i]


@_compiled
def _match(m: Record, link: Record, sent: Pointer, size: int) -> None:
    slots, table = uint8s(m.sent, 0), uint8s(m.match_bytes, 0)
    padded, total = (size + PADDING - 1) & -PADDING, int64s(m.total, link.post)
    for i in range(size):
        slots[i] = sent[i]  # -1 becomes ABSENT, which the padding of the delays is too
    for receiver in range(link.fanout):
        delays = uint8s(m.matrices, link.delay + receiver * padded)
        if can_shuffle():
            charge = sum_looked_up(table, m.slots, slots, delays, padded)
        else:
            charge = 0
            for i in range(size):
                at = np.int64(slots[i]) + np.int64(delays[i])
                charge += np.int64(table[at if at < ABSENT else ABSENT]) - BIAS
        total[receiver] += charge


@_compiled
def _deliver_listed(
    m: Record, link: Record, population: Record, sender: int, base: int, top: int, payload: int
) -> None:
    slots, inlet, cos, sin = m.slots, link.inlet, int32s(m.cos, 1), int32s(m.sin, 1)
    total, real, earliest = int64s(m.total, 0), int32s(m.real, 0), int16s(m.earliest, 0)
    delay, post = int32s(m.delay, link.delay), int32s(m.post, link.post)
    fanout, held = int64s(m.fanout, link.fanout + sender), top - slots
    if inlet == MATCH:  # by far the most synapses, so it has a loop to itself
        for synapse in range(fanout[0], fanout[1]):
            at = base + delay[synapse]
            if np.uint64(at) < np.uint64(top):
                total[post[synapse]] += cos[at]
        return
    for synapse in range(fanout[0], fanout[1]):
        at, i = base + delay[synapse], post[synapse]
        if not 0 <= at < top:
            continue
        weight = link.factor if link.weight < 0 else int64s(m.weight, link.weight)[synapse]
        if inlet == PHASOR:
            real[i] += weight * payload * cos[at]
            int32s(m.imag, 0)[i] += weight * payload * sin[at]
            int16s(m.heard, 0)[i] = 0
        elif inlet == SLOT:
            total[i] += weight * (at - population.centered * slots if 2 * at >= slots else at)
            real[i] += 1
        elif inlet == CLOCK:
            uint8s(m.clocked, 0)[i] = 1
        elif at < held:
            real[i] += slots - at
        elif at - held < earliest[i]:
            earliest[i] = at - held


@_compiled
def _shift(sent: Pointer, delay: Pointer, slots: int, row: Pointer, size: int) -> None:
    """Relays with one synapse each: held or not, the spike leaves in the slot it is due in."""
    cycle = _i16(slots)
    for i in range(size):
        due = _i16(sent[i] + delay[i])
        due = _i16(due - cycle) if due >= cycle else due
        row[i] = due if sent[i] >= 0 else _i16(-1)


@_compiled
def _add_slots(sent: Pointer, sign: int, slots: int, row: Pointer, size: int) -> None:
    """Plain countdowns that need every row that came: one missing spike silences a neuron."""
    cycle, factor, turn = _i16(slots), _i16(sign), _i16(slots if sign < 0 else 0)
    for i in range(size):  # unless every step is narrowed, LLVM adds in lanes of 64 bits
        due = _i16(_i16(row[i] + turn) + _i16(factor * sent[i]))
        due = _i16(due - cycle) if due >= cycle else due
        row[i] = due if _i16(row[i] | sent[i]) >= 0 else _i16(-1)


@_compiled
def _rounded(numerator: int, denominator: int) -> int:
    quotient, remainder = divmod(numerator, denominator)
    return quotient + (2 * remainder + (quotient & 1) > denominator)


@_compiled
def _fire_relay(m: Record, row: Pointer, size: int) -> None:
    slots, held, earliest = _i32(m.slots), int32s(m.real, 0), int16s(m.earliest, 0)
    for i in range(size):
        slot = _i32(slots - held[i]) if held[i] < slots else _i32(0)
        slot = slot if slot < _i32(earliest[i]) else _i32(earliest[i])
        row[i] = slot if slot < slots else _i32(-1)


@_compiled
def _fire_countdown(m: Record, population: Record, row: Pointer) -> None:
    slots, total, count = m.slots, int64s(m.total, 0), int32s(m.real, 0)
    for i in range(population.neurons):
        row[i] = -1
        if count[i] != population.operands:
            continue
        slot = total[i] if population.divisor == 1 else _rounded(total[i], population.divisor)
        slot += (slots if slot < 0 else 0) - (slots if slot >= slots else 0)
        if not 0 <= slot < slots:  # no bind needs a division
            slot %= slots
        row[i] = slot


@_compiled
def _fire_resonator(m: Record, row: Pointer, size: int) -> None:
    """Skip to where the rotating boundary is about to pass (R, I); if in doubt, test exactly."""
    slots, real, imag = m.slots, int32s(m.real, 0), int32s(m.imag, 0)
    doubtful = _guess_slots(m, row, size)
    for i in range(size if doubtful else 0):
        if row[i] >= -1:
            continue
        slot, row[i] = -2 - row[i], -1
        for _ in range(slots):
            edge = int64s(m.edges, 2 * slot)  # x and y of the boundaries before and after the slot
            if edge[2] * imag[i] >= edge[3] * real[i]:
                slot = slot + 1 if slot + 1 < slots else 0
            elif edge[0] * imag[i] < edge[1] * real[i]:
                slot = slot - 1 if slot else slots - 1
            else:
                row[i] = slot
                break


@inner_jit(fastmath={"contract"})
def _guess_slots(m: Record, row: Pointer, size: int) -> Any:
    """Find slots by an arctangent polynomial, which vectorises. Tell whether any is in doubt.

    One within `doubt` of a boundary is written as -2 - slot. As one loop, its steps would wait on
    each other for longer than the processor can look ahead.
    """
    real, imag, quadrant = int32s(m.real, 0), int32s(m.imag, 0), float32s(m.quadrant, 0)
    for i in range(size):
        x, y = abs(_f32(real[i])), abs(_f32(imag[i]))
        short, long = (x, y) if y > x else (y, x)
        ratio = short / (long if long > _f32(0) else _f32(1))
        square = ratio * ratio
        turns = _f32(0.02867033) + square * (_f32(-0.01354934) + square * _f32(0.003316009))
        turns = ratio * (_f32(0.1591336) + square * (_f32(-0.0525688) + square * turns))
        quadrant[i] = _f32(0.25) - turns if y > x else turns
    slots, heard = m.slots, int16s(m.heard, 0)
    clear, least = _f32(0.5 - m.doubt * DOUBT_UNIT), _i32(0)
    for i in range(size):
        turns = _f32(0.5) - quadrant[i] if real[i] < 0 else quadrant[i]
        turns = _f32(1) - turns if imag[i] < 0 else turns
        place = turns * _f32(slots)
        slot = _i32(place + _f32(0.5))
        sure = (abs(place - _f32(slot)) < clear) | ((real[i] | imag[i]) == 0)
        slot = slot if slot < _i32(slots) else _i32(0)
        slot = slot if sure else _i32(-2 - slot)
        slot = slot if heard[i] >= 0 else _i32(-1)
        row[i], least = slot, slot if slot < least else least
    return least < -1


@_compiled
def _fire_accumulator(m: Record, population: Record, row: Pointer) -> None:
    size, slots, start = population.neurons, _i16(m.slots), population.kept
    heard, earliest, clocked = int16s(m.heard, 0), int16s(m.earliest, 0), uint8s(m.clocked, 0)
    for part in range(2):
        sums, kept = int32s(m.imag if part else m.real, 0), int32s(m.kept, 2 * start + part * size)
        for i in range(size):
            before = kept[i]
            kept[i] = sums[i] = sums[i] + (before if earliest[i] == slots else _i32(0))
    ever = int16s(m.kept, 4 * (start + size))
    for i in range(size):
        ever[i] = (heard[i] >= 0) | ((ever[i] > 0) & (earliest[i] == slots))
    for i in range(size):
        heard[i] = ((ever[i] > 0) & (clocked[i] > 0)) - 1
    _fire_resonator(m, row, size)


@_compiled
def _fire_readout(m: Record, population: Record, payloads: Pointer, row: Pointer) -> None:
    total, clocked = int64s(m.total, 0), uint8s(m.clocked, 0)
    for i in range(population.neurons):
        payload = _rounded(total[i] * population.gain, population.divisor) if clocked[i] else 0
        payloads[i] = 0 if population.rectified and payload < 0 else payload
        row[i] = 0 if clocked[i] else -1


@_compiled
def _fire_comparator(m: Record, population: Record, row: Pointer) -> None:
    total, clocked = int64s(m.total, 0), uint8s(m.clocked, 0)
    for i in range(population.neurons):
        row[i] = 0 if clocked[i] and population.sign * total[i] >= population.bound else -1


@_compiled
def _fire_contender(m: Record, population: Record, row: Pointer) -> bool:
    """Returns whether any is still racing. A place is kept plus 1, so that 0 is out of the race."""
    size, slots, bias, first_place, racing = population.neurons, m.slots, population.bias, 1, False
    total, clocked, earliest = int64s(m.total, 0), uint8s(m.clocked, 0), int16s(m.earliest, 0)
    keys = int64s(m.kept, population.kept)
    places, bids = moved(keys, size), moved(keys, 2 * size)
    for _ in range(population.rounds - 1):
        first_place *= slots
    fill_bytes(row, -1, size)
    shared = lower = 0
    for i in range(size):
        if not (clocked[i] | places[i]):
            continue
        key, place, bid = keys[i], places[i] - 1, 0
        if clocked[i] and total[i] >= population.floor:
            charge = bias if total[i] > bias else -bias if total[i] < -bias else total[i]
            key, place = (charge + bias) * size + size - 1 - i, first_place
        elif not clocked[i] and place > 0 and earliest[i] > bids[i]:
            if place != shared:  # those in one race share a place, and divisions are slow
                shared, lower = place, place // slots
            key, place = key - (slots - 1 - bids[i]) * place, lower
        else:
            key, place = 0, -1
        if place > 0:
            bid = slots - 1 - key // place
        if place >= 0 and bid < slots - 1:
            row[i] = bid
        keys[i], places[i], bids[i] = key, place + 1, bid
        racing |= place >= 0
    return racing
