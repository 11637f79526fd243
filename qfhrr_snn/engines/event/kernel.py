"""The compiled loop that steps phasor populations one whole cycle at a time.

A phasor neuron fires at most once a cycle, so a population's cycle is one row of slots, with -1
for silence. Each population keeps its last few rows. To compute a row, the loop pulls the senders'
earlier rows through the synapses' delays, and applies the rule of docs/neuron-models.md to what
lands. No step visits a tick, and an agenda wakes a population only while spikes are on their way
to it, so the work follows the spikes and not the depth of the network.

All compiled functions are in this one file, because Numba's cache notices no change in another.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np

from qfhrr_snn.engines.caches import cached_jit

# Each model but the source has its rule in the function `_fire_<model>`.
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

# Layouts of a projection. LISTED is any synapses, sorted by sender, and two kinds of list have
# faster loops: SHUFFLED gives each relay one sender of its own through a delay in 1..K, and
# GATHERED takes every sender to one `match` inlet. BROADCAST takes one sender to all, alike. The
# others are one to one: PAIRED has any delays, SHIFTED has delays in 1..K into relays, and through
# IN_STEP every spike lands in the slot in which it was sent.
LISTED, SHUFFLED, GATHERED, BROADCAST, PAIRED, SHIFTED, IN_STEP = range(7)
NEVER = 2**62


def _record(fields: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)


POPULATION = _record(
    "model neurons depth first_link last_link first_out last_out rows recorded "
    "operands divisor centered gain rectified sign bound bias rounds floor "
    "first history stamps payloads kept feed grid kept_payloads"  # its start in each buffer
)
PROJECTION = _record("source target inlet layout nearest farthest factor delay post weight fanout")
KEY, PLACE, BID = range(3)  # a contender's rows of `Memory.kept`; a place is stored plus 1
SUM, HEARD = range(2)  # an accumulator's


class Plan(NamedTuple):
    """One record per population and per projection, and the arrays that they point into."""

    slots: int
    interval: int
    samples: int
    first_lane: int  # the populations from here on are the `Lanes`
    populations: np.ndarray
    projections: np.ndarray  # by target
    outgoing: np.ndarray  # their places, by source
    delay: np.ndarray
    post: np.ndarray
    weight: np.ndarray
    fanout: np.ndarray
    cos: np.ndarray
    currents: np.ndarray
    edges: np.ndarray


class Memory(NamedTuple):
    """All that the network remembers from one cycle to the next."""

    history: np.ndarray
    stamps: np.ndarray  # the cycle whose spikes each row of the history holds; the rest were silent
    payloads: np.ndarray
    kept: np.ndarray


class Agenda(NamedTuple):
    """When each population has to be computed next, and until which cycle it then stays awake.

    `tree` is a tournament tree of cycle × populations + number, with the earliest at index 1.
    """

    tree: np.ndarray
    until: np.ndarray
    visits: np.ndarray  # one number: the rows computed so far


class Scratch(NamedTuple):
    """What landed on each neuron of the population being computed."""

    total: np.ndarray  # the held charge, the countdown, R + (I << 32), or the correlation
    arrivals: np.ndarray  # operands
    clocked: np.ndarray
    earliest: np.ndarray  # the first slot of a spike passed on at once, an inhibition or a reset
    landed: np.ndarray


class Record(NamedTuple):
    counts: np.ndarray
    grids: np.ndarray
    payloads: np.ndarray


# Only `advance` is called from Python, so the rest need no wrappers, which are slow to compile.
# They make no arrays, so they need no reference counts, which would cost more than their loops.
_BARE: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_compiled = numba.njit(error_model="numpy", **_BARE)
_inlined = numba.njit(inline="always")
_index = np.uint64  # an unsigned index spares Numba's test for a negative one


@cached_jit
def advance(
    plan: Plan,
    memory: Memory,
    agenda: Agenda,
    scratch: Scratch,
    record: Record,
    feed: np.ndarray,
    lanes: np.ndarray,
    start: int,
    stop: int,
    recording: bool,
) -> np.ndarray:
    """Step cycles start..stop-1; `feed` has a row for each sample that enters during them,
    and `lanes` one for each cycle.

    Returns the recorded spikes outside their windows, as (population, tick, neuron, payload).
    """
    strays, used = np.empty((0, 4), np.int64), 0
    first_sample = -(-start // plan.interval)
    for cycle in range(start, stop):
        for number in range(plan.first_lane, len(plan.populations)):
            lane = plan.populations[number]
            row = _row(memory, lane, cycle)
            _copy(lanes[cycle - start, lane.feed :], row)
            counts = record.counts[lane.first :]
            if _tally(row, counts, np.int32(0)):
                _announce(plan, memory, agenda, lane, cycle)
        while True:
            number = _step_due(
                plan, memory, agenda, scratch, record, feed, first_sample, cycle, recording
            )
            if number < 0:
                break
            population = plan.populations[number]
            row, payloads = _row(memory, population, cycle), _payloads(memory, population, cycle)
            if used + len(row) > len(strays):
                strays = _grown(strays, used, 2 * (used + len(row)))
            for i in range(len(row)):
                if row[i] >= 0:
                    strays[used, 0], strays[used, 1] = number, cycle * plan.slots + row[i]
                    strays[used, 2], strays[used, 3] = i, payloads[i] if len(payloads) else 0
                    used += 1
    return strays[:used]


@_compiled
def _step_due(
    plan: Plan,
    memory: Memory,
    agenda: Agenda,
    scratch: Scratch,
    record: Record,
    feed: np.ndarray,
    first_sample: int,
    cycle: int,
    recording: bool,
) -> int:
    """Compute and record the populations that are due in a cycle, in order.

    Returns -1 when all are done, or at once the number of one that fired outside its window.
    """
    count = len(agenda.until)
    while agenda.tree[1] < (cycle + 1) * count:
        number = agenda.tree[1] - cycle * count
        population = plan.populations[number]
        size, sample = population.neurons, _sample(plan, population, cycle)
        row = _row(memory, population, cycle)
        fired = sample >= 0
        if population.model != SOURCE:
            fired = _step(plan, memory, scratch, population, cycle, row)
        elif fired:
            _copy(feed[sample - first_sample, population.feed :], row)
        fired = fired and _tally(row, record.counts[population.first :], np.int32(recording))
        if fired:
            _announce(plan, memory, agenda, population, cycle)
        agenda.visits[0] += 1

        due = NEVER
        if agenda.until[number] > cycle or _is_racing(memory, population):
            due = (cycle + 1) * count + number
        elif population.recorded or population.model == SOURCE:
            following = sample + 1
            if sample < 0:
                following = max((cycle - population.depth) // plan.interval + 1, 0)
            if following < plan.samples:
                due = (population.depth + following * plan.interval) * count + number
        _plan_visit(agenda.tree, count + number, due)

        if not (recording and population.recorded):
            continue
        if sample < 0:
            if fired:
                return number
            continue
        grid = record.grids[population.grid + sample * size :][:size]
        for i in range(size):
            grid[i] = row[i] if fired else -1
        payloads = _payloads(memory, population, cycle)
        for i in range(len(payloads)):
            record.payloads[population.kept_payloads + sample * size + i] = payloads[i] * fired
    return -1


@_compiled
def _announce(plan: Plan, memory: Memory, agenda: Agenda, sender: np.record, cycle: int) -> None:
    """Mark a row as one with spikes, and wake their receivers for when they can land."""
    memory.stamps[sender.stamps + (cycle & (sender.rows - 1))] = cycle
    count = len(agenda.until)
    for place in range(sender.first_out, sender.last_out):
        link = plan.projections[plan.outgoing[place]]
        agenda.until[link.target] = max(agenda.until[link.target], cycle + link.farthest)
        due = (cycle + link.nearest) * count + link.target
        if due < agenda.tree[count + link.target]:
            _plan_visit(agenda.tree, count + link.target, due)


@_compiled
def _plan_visit(tree: np.ndarray, leaf: int, due: int) -> None:
    node, one = _index(leaf), _index(1)
    tree[node] = due
    while node > one:
        due = min(due, tree[node ^ one])
        node >>= one
        tree[node] = due


@_compiled
def _is_racing(memory: Memory, population: np.record) -> bool:
    racing = False
    for i in range(population.neurons if population.model == CONTENDER else 0):
        racing |= memory.kept[PLACE, population.kept + i] > 0
    return racing


@_compiled
def _sample(plan: Plan, population: np.record, cycle: int) -> int:
    """Return the sample whose window this cycle is, or -1."""
    sample, phase = divmod(cycle - population.depth, plan.interval)
    return sample if phase == 0 and 0 <= sample < plan.samples else -1


@_compiled
def _fired(memory: Memory, population: np.record, cycle: int) -> bool:
    return memory.stamps[population.stamps + (cycle & (population.rows - 1))] == cycle


@_inlined
def _row(memory: Memory, population: np.record, cycle: int) -> np.ndarray:
    start = population.history + (cycle & (population.rows - 1)) * population.neurons
    return memory.history[start : start + population.neurons]


@_inlined
def _payloads(memory: Memory, population: np.record, cycle: int) -> np.ndarray:
    size = population.neurons if population.model == READOUT else 0
    start = population.payloads + (cycle & (population.rows - 1)) * size
    return memory.payloads[start : start + size]


@_compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@_inlined
def _grown(rows: np.ndarray, used: int, length: int) -> np.ndarray:
    larger = np.empty((length, 4), np.int64)
    for i in range(used):
        for j in range(4):
            larger[i, j] = rows[i, j]
    return larger


@_compiled
def _tally(row: np.ndarray, counts: np.ndarray, step: np.int32) -> np.bool_:
    signs = np.int16(-1)
    for i in range(len(row)):
        counts[i] += step if row[i] >= 0 else 0
        signs = np.int16(signs & row[i])
    return signs >= 0


@_compiled
def _step(
    plan: Plan, memory: Memory, scratch: Scratch, population: np.record, cycle: int, row: np.ndarray
) -> bool:
    """Compute a population's row. Returns False, with the row untouched, if nothing came."""
    slots, size, model = plan.slots, population.neurons, population.model
    total, count, earliest = scratch.total[:size], scratch.arrivals[:size], scratch.earliest[:size]
    alone = population.last_link - population.first_link == 1
    if model == COUNTDOWN and _most_arrivals(plan, memory, population, cycle) < population.operands:
        return False  # as for a closed gate
    reached = False
    for place in range(population.first_link, population.last_link):
        link = plan.projections[place]
        sender = plan.populations[link.source]
        for back in range(link.nearest, min(link.farthest, cycle) + 1):
            if not _fired(memory, sender, cycle - back):
                continue
            sent = _row(memory, sender, cycle - back)
            if link.layout == SHIFTED and alone:
                _shift(sent, plan.delay[link.delay :], slots, row)
                return True
            if link.layout == SHUFFLED and alone:
                _shift(sent, plan.delay[link.delay :], slots, scratch.landed[:size])
                post = plan.post[link.post :]
                for i in range(size):
                    row[_index(post[i])] = scratch.landed[i]
                return True
            if not reached:
                _clear(scratch, population, slots)
                reached = True

            # A spike sent in slot a lands at a + delay + shift, and counts if that is in 0..top-1.
            # Where top is 2K, the first K are spikes that did not cross a boundary and were held.
            top = slots
            if link.inlet == HOLD or link.inlet == NOW:
                shift = -back * slots
                if link.inlet == HOLD and back == 1:
                    shift, top = 0, 2 * slots
            else:
                shift = -1 - (back - 1) * slots
                if link.inlet == MATCH and back == 2:
                    shift, top = -1, 2 * slots

            if link.layout == BROADCAST:
                slot = sent[link.post]
                if slot >= 0 and 0 <= slot + link.delay + shift < top:
                    _broadcast(scratch, link, population, slot + link.delay + shift, slots)
                continue
            if link.layout == GATHERED:
                charge = _gathered(sent, plan.delay[link.delay :], shift, top, plan.cos)
                total[plan.post[link.post]] += charge
                continue
            if link.layout <= SHUFFLED:
                # A graded spike that lands after its sender has fallen silent carries 0.
                payloads = _payloads(memory, sender, cycle - 1)
                fresh = np.int64(len(payloads) > 0 and _fired(memory, sender, cycle - 1))
                _deliver_listed(plan, scratch, link, population, sent, payloads, fresh, shift, top)
                continue
            if link.layout != IN_STEP:
                _land(sent, plan.delay[link.delay :], shift, top, scratch.landed)
                sent = scratch.landed[:size]
            if link.inlet == PHASOR:
                _add_currents(sent, plan.currents, link.factor, total, count)
            elif link.inlet == SLOT:
                _wind(sent, slots, population.centered, link.factor, total, count)
            else:
                _hold(sent, slots, top - slots, total, earliest)

    if not reached:
        if model != CONTENDER:
            return False
        _clear(scratch, population, slots)
    if model == RELAY:
        _fire_relay(total, earliest, slots, row)
    elif model == COUNTDOWN:
        _fire_countdown(total, count, population, slots, row)
    elif model == RESONATOR:
        _fire_resonator(total, count, plan.edges, slots, row)
    elif model == ACCUMULATOR:
        _fire_accumulator(scratch, population, memory.kept, plan.edges, slots, row)
    elif model == READOUT:
        _fire_readout(total, scratch.clocked, population, _payloads(memory, population, cycle), row)
    elif model == COMPARATOR:
        _fire_comparator(total, scratch.clocked, population, row)
    else:
        _fire_contender(scratch, population, memory.kept, slots, row)
    return True


@_compiled
def _most_arrivals(plan: Plan, memory: Memory, population: np.record, cycle: int) -> int:
    """Return a bound on the spikes that landed on any one neuron in the last cycle."""
    most = 0
    for place in range(population.first_link, population.last_link):
        link = plan.projections[place]
        sender = plan.populations[link.source]
        for back in range(link.nearest, min(link.farthest, cycle) + 1):
            if not _fired(memory, sender, cycle - back):
                continue
            if link.layout < BROADCAST:
                return NEVER
            most += link.layout > BROADCAST or _row(memory, sender, cycle - back)[link.post] >= 0
    return most


@_compiled
def _clear(scratch: Scratch, population: np.record, slots: int) -> None:
    total, count, earliest = scratch.total, scratch.arrivals, scratch.earliest
    for i in range(population.neurons):
        total[i], count[i], earliest[i] = 0, 0, slots
    clocked = scratch.clocked
    for i in range(population.neurons if population.model >= ACCUMULATOR else 0):
        clocked[i] = False


@_compiled
def _broadcast(
    scratch: Scratch, link: np.record, population: np.record, at: int, slots: int
) -> None:
    total, count, earliest, clocked = (
        scratch.total,
        scratch.arrivals,
        scratch.earliest,
        scratch.clocked,
    )
    if link.inlet == CLOCK:
        for i in range(population.neurons):
            clocked[i] = True
    elif link.inlet == RESET:
        for i in range(population.neurons):
            earliest[i] = 0
    else:
        wound = link.factor * (at - population.centered * slots if 2 * at >= slots else at)
        for i in range(population.neurons):
            total[i] += wound
            count[i] += 1


@_compiled
def _gathered(sent: np.ndarray, delay: np.ndarray, shift: int, top: int, cos: np.ndarray) -> int:
    charge = 0
    for i in range(len(sent)):
        place = _index(sent[i] + delay[i] + shift)
        if sent[i] >= 0 and place < _index(top):
            charge += cos[place]
    return charge


@_compiled
def _shift(sent: np.ndarray, delay: np.ndarray, slots: int, row: np.ndarray) -> None:
    """Relays with one synapse each: held or not, the spike leaves in the slot it is due in."""
    cycle = np.int16(slots)
    for i in range(len(row)):
        due = np.int16(sent[i] + delay[i])
        due = np.int16(due - cycle) if due >= cycle else due
        row[i] = due if sent[i] >= 0 else np.int16(-1)


@_compiled
def _land(sent: np.ndarray, delay: np.ndarray, shift: int, top: int, landed: np.ndarray) -> None:
    for i in range(len(sent)):
        at = np.int32(sent[i] + delay[i] + shift)
        landed[i] = at if (sent[i] >= 0) & (at >= 0) & (at < np.int32(top)) else -1


@_compiled
def _add_currents(
    landed: np.ndarray, currents: np.ndarray, weight: int, total: np.ndarray, count: np.ndarray
) -> None:
    if weight == 1:
        for i in range(len(total)):
            total[i] += currents[_index(landed[i] + 1)]
    else:
        for i in range(len(total)):
            total[i] += weight * currents[_index(landed[i] + 1)]
    for i in range(len(count)):
        count[i] += landed[i] >= 0


@_compiled
def _wind(
    landed: np.ndarray, slots: int, centered: int, weight: int, total: np.ndarray, count: np.ndarray
) -> None:
    for i in range(len(total)):
        slot = landed[i] - centered * slots if 2 * landed[i] >= slots else landed[i]
        total[i] += weight * slot if landed[i] >= 0 else 0
        count[i] += landed[i] >= 0


@_compiled
def _hold(
    landed: np.ndarray, slots: int, held: int, total: np.ndarray, earliest: np.ndarray
) -> None:
    for i in range(len(total)):
        at = landed[i]
        total[i] += slots - at if (at >= 0) & (at < held) else 0
        earliest[i] = min(earliest[i], at - held if at >= held else slots)


@_compiled
def _deliver_listed(
    plan: Plan,
    scratch: Scratch,
    link: np.record,
    population: np.record,
    sent: np.ndarray,
    payloads: np.ndarray,
    fresh: int,
    shift: int,
    top: int,
) -> None:
    slots, inlet, cos, currents = plan.slots, link.inlet, plan.cos, plan.currents
    total, count, earliest = scratch.total, scratch.arrivals, scratch.earliest
    delay, post, weight = plan.delay[link.delay :], plan.post[link.post :], plan.weight
    fanout, held = plan.fanout[link.fanout :], top - slots
    for sender in range(len(sent)):
        if sent[sender] < 0:
            continue
        base, first, last = sent[sender] + shift, _index(fanout[sender]), _index(fanout[sender + 1])
        if inlet == MATCH:  # by far the most synapses, so it has a loop to itself
            for synapse in range(first, last):
                place = _index(base + delay[synapse])
                if place < _index(top):
                    total[_index(post[synapse])] += cos[place]
            continue
        payload = fresh * payloads[sender] if len(payloads) else 1
        for synapse in range(first, last):
            at, i = base + delay[synapse], _index(post[synapse])
            if not 0 <= at < top:
                continue
            factor = link.factor if link.weight < 0 else weight[link.weight + np.int64(synapse)]
            if inlet == PHASOR:
                total[i] += factor * payload * currents[_index(at + 1)]
                count[i] += 1
            elif inlet == SLOT:
                total[i] += factor * (at - population.centered * slots if 2 * at >= slots else at)
                count[i] += 1
            elif inlet == CLOCK:
                scratch.clocked[i] = True
            elif at < held:
                total[i] += slots - at
            else:
                earliest[i] = min(earliest[i], at - held)


@_compiled
def _rounded(numerator: int, denominator: int) -> int:
    quotient, remainder = divmod(numerator, denominator)
    return quotient + (2 * remainder + (quotient & 1) > denominator)


@_compiled
def _fire_relay(held: np.ndarray, earliest: np.ndarray, slots: int, row: np.ndarray) -> None:
    for i in range(len(row)):
        slot = min(max(slots - held[i], 0), earliest[i])
        row[i] = slot if slot < slots else -1


@_compiled
def _fire_countdown(
    total: np.ndarray, count: np.ndarray, population: np.record, slots: int, row: np.ndarray
) -> None:
    operands, divisor = population.operands, population.divisor
    near = divisor == 1
    for i in range(len(row)):
        near &= (total[i] >= -slots) & (total[i] < 2 * slots)
    if near:  # as in every bind: no division is needed
        for i in range(len(row)):
            slot = total[i] + (slots if total[i] < 0 else 0) - (slots if total[i] >= slots else 0)
            row[i] = slot if count[i] == operands else -1
    else:
        for i in range(len(row)):
            row[i] = _rounded(total[i], divisor) % slots if count[i] == operands else -1


@_compiled
def _fire_resonator(
    total: np.ndarray, count: np.ndarray, edges: np.ndarray, slots: int, row: np.ndarray
) -> None:
    """Skip to where the rotating boundary is about to pass (R, I), then test it in integers."""
    for i in range(len(row)):
        row[i] = _near_slot(np.int32(total[i]), np.int32((total[i] + 2**31) >> 32), slots)
    for i in range(len(row)):
        imag = (total[i] + 2**31) >> 32
        real, slot = total[i] - (imag << 32), row[i] + 0
        row[i] = 0 if count[i] and not total[i] else -1
        for _ in range(slots if total[i] else 0):
            at = _index(2 * slot)  # edges holds x and y of boundaries -1, 0, 1, ...
            if edges[at + _index(2)] * imag >= edges[at + _index(3)] * real:
                slot = slot + 1 if slot + 1 < slots else 0
            elif edges[at] * imag < edges[at + _index(1)] * real:
                slot = slot - 1 if slot else slots - 1
            else:
                row[i] = slot
                break


@_compiled
def _fire_accumulator(
    scratch: Scratch,
    population: np.record,
    kept: np.ndarray,
    edges: np.ndarray,
    slots: int,
    row: np.ndarray,
) -> None:
    size, start = len(row), population.kept
    sums, heard = kept[SUM, start : start + size], kept[HEARD, start : start + size]
    total, count = scratch.total[:size], scratch.arrivals[:size]
    earliest, clocked = scratch.earliest, scratch.clocked
    for i in range(size):
        keeps = earliest[i] == slots
        sums[i] = total[i] + (sums[i] if keeps else 0)
        heard[i] = (count[i] > 0) | (keeps & (heard[i] > 0))
    for i in range(size):
        total[i], count[i] = (sums[i], heard[i]) if clocked[i] else (0, 0)
    _fire_resonator(total, count, edges, slots, row)


@_compiled
def _near_slot(real: np.int32, imag: np.int32, slots: int) -> np.int32:
    """Return a first guess, from an arctangent polynomial that vectorises (error 1e-4 turns)."""
    single = np.float32
    x, y = abs(single(real)), abs(single(imag))
    ratio = min(x, y) / max(max(x, y), single(1))
    square = ratio * ratio
    turns = single(0.023280) + square * single(-0.006205)
    turns = ratio * (single(0.159030) + square * (single(-0.051117) + square * turns))
    turns = single(0.25) - turns if y > x else turns
    turns = single(0.5) - turns if real < 0 else turns
    turns = single(1) - turns if imag < 0 else turns
    slot = np.int32(turns * single(slots) + single(0.5))
    return slot if slot < np.int32(slots) else np.int32(0)


@_compiled
def _fire_readout(
    total: np.ndarray,
    clocked: np.ndarray,
    population: np.record,
    payloads: np.ndarray,
    row: np.ndarray,
) -> None:
    for i in range(len(row)):
        payload = _rounded(total[i] * population.gain, population.divisor) if clocked[i] else 0
        payloads[i] = max(payload, 0) if population.rectified else payload
        row[i] = 0 if clocked[i] else -1


@_compiled
def _fire_comparator(
    total: np.ndarray, clocked: np.ndarray, population: np.record, row: np.ndarray
) -> None:
    for i in range(len(row)):
        row[i] = 0 if clocked[i] and population.sign * total[i] >= population.bound else -1


@_compiled
def _fire_contender(
    scratch: Scratch, population: np.record, races: np.ndarray, slots: int, row: np.ndarray
) -> None:
    size, bias, first_place = len(row), population.bias, 1
    for _ in range(population.rounds - 1):
        first_place *= slots
    for i in range(size):
        at = population.kept + i
        key, place, bid = races[KEY, at], races[PLACE, at] - 1, 0
        if scratch.clocked[i] and scratch.total[i] >= population.floor:
            key = (min(max(scratch.total[i], -bias), bias) + bias) * size + size - 1 - i
            place = first_place
        elif not scratch.clocked[i] and place > 0 and scratch.earliest[i] > races[BID, at]:
            key, place = key % place, place // slots
        else:
            key, place = 0, -1
        if place > 0:
            bid = slots - 1 - key // place
        row[i] = bid if place >= 0 and bid < slots - 1 else -1
        races[KEY, at], races[PLACE, at], races[BID, at] = key, place + 1, bid
