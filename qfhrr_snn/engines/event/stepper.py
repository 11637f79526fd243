"""Drives the kernel: feeds it blocks of samples, and shares a long run among threads."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from time import perf_counter

import numpy as np

from qfhrr_snn.engines import Job
from qfhrr_snn.engines.event import kernel
from qfhrr_snn.engines.event.kernel import Plan
from qfhrr_snn.engines.event.lanes import Lanes
from qfhrr_snn.engines.event.plan import Room, lay_out
from qfhrr_snn.limits import require_memory
from qfhrr_snn.network import SILENT, Activity, SpikeTrain

_SYNAPSES_PER_BLOCK = 2**24  # progress and Ctrl-C wait for the end of a block
_INPUTS_PER_BLOCK = 2**19  # a block's input stays in the cache
_SYNAPSES_PER_THREAD = 2**21  # less work than this is over before a thread has woken


class _Stepper:
    """One copy of the network's state, stepped through consecutive cycles."""

    def __init__(
        self, job: Job, lanes: Lanes, plan: Plan, room: Room, kept: tuple[np.ndarray, np.ndarray]
    ):
        self.job, self.lanes, self.plan = job, lanes, plan
        widest = int(plan.populations["neurons"].max())
        self.memory = kernel.Memory(
            np.full(room.history, SILENT, np.int16),
            np.full(room.stamps, -1, np.int64),
            np.zeros(room.payloads, np.int64),
            np.zeros((3, room.kept), np.int64),
        )
        types = np.int64, np.int32, np.bool_, np.int32, np.int16
        self.scratch = kernel.Scratch(*(np.empty(widest, dtype) for dtype in types))
        self.record = kernel.Record(np.zeros(lanes.network.neurons, np.int32), *kept)
        block = min(
            _SYNAPSES_PER_BLOCK // (job.network.synapses + 1),
            _INPUTS_PER_BLOCK // (room.feed + lanes.width * plan.interval),
        )
        self.block = max(1, block)
        self.feed = np.empty((min(self.block, plan.samples), room.feed), np.int16)
        self.agenda = _agenda(plan, 0)
        self.strays = [np.empty((0, 4), np.int64)]
        self.cancelled = False

    def run(self, start: int, stop: int, recording: bool = True, report: bool = False) -> None:
        plan, stimulus = self.plan, self.job.stimulus
        columns = plan.populations["feed"].tolist()
        step = self.block * plan.interval
        for begin in range(start, stop, step):
            if self.cancelled:
                return
            end = min(begin + step, stop)
            entering = -(-begin // plan.interval), -(-end // plan.interval)
            for source in stimulus.slots if entering[0] < plan.samples else ():
                rows = stimulus.rows(source, *entering)
                self.feed[: len(rows), columns[source] : columns[source] + rows.shape[1]] = rows
            state, lanes = (
                (self.memory, self.agenda, self.scratch, self.record),
                self.lanes.rows(begin, end),
            )
            strays = kernel.advance(plan, *state, self.feed, lanes, begin, end, recording)
            if len(strays):
                self.strays.append(strays.copy())
            if report:
                self.job.progress((end - start) / (stop - start))

    def run_midway(self, start: int, stop: int, warm_up: int) -> list[np.ndarray]:
        """Start from rest some cycles early, and return the state that this led to at `start`."""
        self.agenda = _agenda(self.plan, start - warm_up)
        self.run(start - warm_up, start, recording=False)
        assumed = self.state(start)
        self.run(start, stop)
        return assumed

    def state(self, cycle: int) -> list[np.ndarray]:
        """Return a copy of all that can bear on `cycle` and later, without the stale rows."""
        table, memory = self.plan.populations, self.memory
        rows, sizes = (np.repeat(table[field], table["rows"]) for field in ("rows", "neurons"))
        graded = np.repeat(table["model"] == kernel.READOUT, table["rows"])
        fresh = memory.stamps > np.maximum(cycle - rows, -1)
        history = memory.history[np.repeat(fresh, sizes)]
        payloads = memory.payloads[np.repeat(fresh, sizes * graded)]
        return [np.where(fresh, memory.stamps, -1), history, payloads, memory.kept.copy()]


def _agenda(plan: Plan, cycle: int) -> kernel.Agenda:
    """Return the agenda at rest, when only sources and recorded populations wake, in windows."""
    table = plan.populations[: plan.first_lane]
    count = len(table)
    sample = np.maximum(-((table["depth"] - cycle) // plan.interval), 0)
    due = (table["depth"] + sample * plan.interval) * count + np.arange(count)
    wakes = ((table["model"] == kernel.SOURCE) | (table["recorded"] > 0)) & (sample < plan.samples)
    tree = [kernel.NEVER] * count + np.where(wakes, due, kernel.NEVER).tolist()
    for node in reversed(range(1, count)):
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
    return kernel.Agenda(np.array(tree), np.full(count, -1, np.int64), np.zeros(1, np.int64))


def run_cycles(job: Job) -> Activity:
    network, samples = job.network, job.stimulus.samples
    lanes = Lanes(network, job.stimulus)
    plan, room = lay_out(lanes.network, samples, job.recorded, len(network.populations))
    cycles = network.duration(samples) // network.slots
    warm_up = int(plan.populations["depth"].max() + plan.populations["rows"].max())
    warm_up += network.interval * sum(p.operation == "previous" for p in network.populations)
    threads = min(
        job.threads, cycles // (3 * warm_up), network.synapses * samples // _SYNAPSES_PER_THREAD
    )
    if threads < 1 or any(p.operation in ("state", "accumulate") for p in network.populations):
        threads = 1
    require_memory(
        threads * (4 * room.history + 6 * network.neurons) + 2 * room.grids,
        "this run",
        'Use record="outputs", fewer samples at a time, or a lower D.',
    )
    grids, payloads = np.empty(room.grids, np.int16), np.empty(room.kept_payloads, np.int64)

    steppers = [_Stepper(job, lanes, plan, room, (grids, payloads)) for _ in range(threads)]
    began = perf_counter()
    if threads == 1:
        steppers[0].run(0, cycles, report=True)
    elif not _run_together(steppers, cycles, warm_up):
        steppers = [_Stepper(job, lanes, plan, room, (grids, payloads))]
        steppers[0].run(0, cycles, report=True)
    seconds = perf_counter() - began

    counts = steppers[0].record.counts
    for stepper in steppers[1:]:
        counts += stepper.record.counts
    found = [part for stepper in steppers for part in stepper.strays]
    for number, events in job.stimulus.extra.items():  # a source fires as it is told
        np.add.at(counts, plan.populations["first"][number] + events[:, 1], 1)
        if number in job.recorded:
            found.append(np.pad(events, ((0, 0), (1, 1)), constant_values=((0, 0), (number, 0))))
    strays = np.concatenate(found)
    strays = strays[np.argsort(strays[:, 0], kind="stable")]
    bounds = np.searchsorted(strays[:, 0], np.arange(len(network.populations) + 1))
    trains = {}
    for number in job.recorded:
        population, places = network.populations[number], plan.populations[number]
        shape, cells = (samples, population.size), samples * population.size
        graded = population.model == "readout"
        trains[number] = SpikeTrain(
            population.offset,
            network.period,
            grids[places["grid"] :][:cells].reshape(shape),
            strays[bounds[number] : bounds[number + 1], 1 : 4 if graded else 3],
            payloads[places["kept_payloads"] :][:cells].reshape(shape) if graded else None,
        )
    visits = sum(int(stepper.agenda.visits[0]) for stepper in steppers)
    return Activity(trains, counts[: network.neurons], seconds, visits)


def _run_together(steppers: list[_Stepper], cycles: int, warm_up: int) -> bool:
    """Give each stepper a stretch of the cycles, and tell whether the stretches join up.

    A network without loops forgets its past, so a stepper can start midway. That is not taken on
    trust: the state it assumed must equal the state in which the stretch before it ended.
    """
    marks = [cycles * part // len(steppers) for part in range(len(steppers) + 1)]
    with ThreadPoolExecutor(len(steppers) - 1) as pool:
        later = [
            pool.submit(stepper.run_midway, start, stop, warm_up)
            for stepper, (start, stop) in zip(steppers[1:], pairwise(marks[1:]), strict=True)
        ]
        try:
            steppers[0].run(0, marks[1], report=True)
            assumed = [future.result() for future in later]
        except BaseException:
            for stepper in steppers:
                stepper.cancelled = True
            raise
    return all(
        all(map(np.array_equal, stepper.state(mark), state))
        for stepper, mark, state in zip(steppers, marks[1:], assumed, strict=False)
    )
