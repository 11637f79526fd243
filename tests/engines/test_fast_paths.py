"""Vector instructions, the portable loops and the memo: none of them changes a spike."""

import gc
import os
import subprocess
import sys
import weakref
from dataclasses import replace

import formulas
import numpy as np
import pytest
from circuits import assert_same_spikes
from llvmlite import binding
from support import ROOT

import qfhrr_snn as qs
from qfhrr_snn.engines.event import stepper
from qfhrr_snn.jit import COMPILING


def test_compiled_code_is_not_kept_past_a_change_in_a_file_beside_it(tmp_path):
    """As after `git pull` in a checkout, where the kernel's own file may be as it was."""
    (tmp_path / "loop.py").write_text(
        "from qfhrr_snn.jit import cached_jit\nfrom sizes import SIZE\n"
        "@cached_jit\ndef size():\n    return SIZE\n"
        "print(size(), sum(size.stats.cache_hits.values()))"
    )

    def size_and_hits(size):
        (tmp_path / "sizes.py").write_text(f"SIZE = {size}")
        return subprocess.check_output([sys.executable, tmp_path / "loop.py"], text=True).split()

    assert [size_and_hits(size) for size in (1, 1, 22)] == [["1", "0"], ["1", "1"], ["22", "0"]]


def searching(D, K, alpha=127):
    """Return a circuit with a bundle and a cleanup, its symbols' slots, and inputs with gaps."""
    rng, circuit = np.random.default_rng([D, K]), qs.Circuit(D, K, alpha)
    vectors, a, b = rng.integers(-1, K, (3, 6, D))
    vectors[:, 0] = 0
    book = [circuit.symbol(f"s{n}", np.ma.masked_less(v, 0)) for n, v in enumerate(vectors)]
    mixed = qs.bundle(circuit.input("a"), circuit.input("b"), weights=[3, -2])
    circuit.output("best", qs.cleanup(circuit.output("mixed", mixed), book))
    circuit.output("first", qs.similarity(mixed, book[0]))
    return circuit, vectors, {"a": np.ma.masked_less(a, 0), "b": np.ma.masked_less(b, 0)}


@pytest.mark.parametrize("D", [1, 63, 64, 200])
@pytest.mark.parametrize(
    ("K", "alpha"),
    [(K, 127) for K in (2, 8, 16, 17, 33, 64, 65, 127, 128, 129, 256, 257)]
    + [(16, 128), (16, 32767)],
)
def test_every_size_of_table_follows_the_formulas(D, K, alpha):
    circuit, vectors, inputs = searching(D, K, alpha)
    run = qs.simulate(circuit, inputs, "event")
    mixed = formulas.bundle([x.data for x in inputs.values()], K, alpha, [3, -2])
    np.testing.assert_array_equal(run.outputs["mixed"], mixed)
    sums = [formulas.similarity_sum(mixed, vector, K, alpha) for vector in vectors]
    np.testing.assert_array_equal(run.winners["best"], np.argmax(sums, axis=0))
    np.testing.assert_array_equal(run.outputs["first"], sums[0] / (alpha * D))


@pytest.mark.parametrize("harm", ["late", "doubled", "cut", "boundaries"])
def test_damaged_matrices_and_tables_match_brian2(harm):
    circuit, _, inputs = searching(70, 8)
    network, rng = circuit.compile(), np.random.default_rng(0)
    projections, tables = [], network.tables
    for p in network.projections:
        some = rng.random(len(p)) < 0.1 * (len(p) > 70)
        p.delay[some] += 5 * (harm == "late")
        picks = {"doubled": np.r_[: len(p), np.flatnonzero(some)], "cut": ~some}
        projections.append(p.select(picks.get(harm, slice(None))))
    if harm == "boundaries":
        tables = replace(tables, boundaries=tables.boundaries @ [[9, 2], [-2, 9]])
    network = replace(network, projections=tuple(projections), tables=tables)
    run = qs.simulate(network, inputs, "event")
    assert_same_spikes(run, qs.simulate(network, inputs, "brian2"))
    assert not np.array_equal(
        run.spike_table(), qs.simulate(circuit, inputs, "event").spike_table()
    )


@pytest.mark.parametrize("lateness", [1, 7, 8, 13])
def test_a_race_that_reaches_its_arbiter_late_matches_brian2(lateness):
    """All its synapses change alike, so they keep the layout that finds only the first spike."""
    circuit, _, inputs = searching(6, 8)
    network = circuit.compile()
    (funnel,) = (p for p in network.projections if p.inlet == "now")
    funnel.delay[:] += lateness
    run = qs.simulate(network, inputs, "event")
    assert_same_spikes(run, qs.simulate(network, inputs, "brian2"))
    assert not np.array_equal(
        run.spike_table(), qs.simulate(circuit, inputs, "event").spike_table()
    )


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", ">i2", "i8"])
@pytest.mark.parametrize("order", "CF")
def test_inputs_of_any_type_are_read_in_place_or_converted(kind, order, monkeypatch):
    monkeypatch.setattr("qfhrr_snn.reference.circuits._COPIED_VALUES", 0)
    monkeypatch.setattr(stepper, "_INPUTS_PER_BLOCK", 100)
    monkeypatch.setattr(stepper, "_SYNAPSES_PER_THREAD", 1)
    circuit = qs.Circuit(5, 256)
    circuit.output("y", circuit.input("x") * circuit.symbol("b", [9] * 5))
    x = np.random.default_rng(0).integers(128 if kind == "i1" else 256, size=(200, 5))
    run = qs.simulate(circuit, {"x": x.astype(kind, order)[::-2]}, "event", threads=3)
    np.testing.assert_array_equal(run.outputs["y"], (x[::-2] + 9) % 256)
    assert run.check().ok


@pytest.mark.parametrize("K", [16, 200, 256])
def test_a_negative_byte_is_refused(K):
    circuit = qs.Circuit(2, K)
    circuit.output("y", ~circuit.input("x"))
    with pytest.raises(qs.QfhrrError, match="-100 at"):
        qs.simulate(circuit, {"x": np.int8([1, -100])}, "event")


def edits(network):
    """Yield after each change in place."""
    for projection in network.projections:
        for array in (projection.delay, projection.weight, projection.post):
            if array.flags.writeable:
                array[:] = np.roll(array, 1) + (array is projection.delay)
                yield
    for population in network.populations:
        if "gain" in population.parameters:
            population.parameters["gain"] += 1
            yield
        if population.thresholds is not None:
            population.thresholds[::2] += 1
            yield


@pytest.mark.parametrize("lowered", [False, True])
def test_every_edit_between_runs_is_noticed(lowered):
    circuit, _, inputs = searching(6, 4)
    network, changed = qs.lower(circuit) if lowered else circuit.compile(), 0
    last = qs.simulate(network, inputs, "event").spike_table()
    for _ in edits(network):
        run = qs.simulate(network, inputs, "event")
        assert_same_spikes(run, qs.simulate(qs.Network(**vars(network)), inputs, "event"))
        qs.simulate(network, inputs, "event")  # so that its memo is the newest
        changed, last = changed + (not np.array_equal(last, run.spike_table())), run.spike_table()
    assert changed > 3
    network.projections[0].delay[0] = 0
    with pytest.raises(qs.QfhrrError, match="delays of projection 0"):
        qs.simulate(network, inputs, "event")


def test_the_memo_keeps_no_network_alive():
    circuit, _, inputs = searching(6, 4)
    alive = []
    for network in (circuit.compile(), qs.lower(circuit)):
        qs.simulate(network, inputs, "event")
        alive.append(weakref.ref(network))
    del network
    gc.collect()
    assert [each() for each in alive] == [None, None]


HAS = "from numba import njit; from qfhrr_snn.engines.event.shuffles import can_shuffle as f\n"
HAS += "print(njit(lambda: f())())\n"
HAS += "import qfhrr_snn as qs; qs.simulate(qs.load_circuit('records'), engine='event')"


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx2"])
def test_other_processors_give_the_same_spikes(features, tmp_path):
    """Numba is told of a CPU with no vector extension, or with AVX2 alone, and compiles anew."""
    if features and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor cannot run AVX2")
    settings = {"CPU_NAME": "generic", "CPU_FEATURES": features, "CACHE_DIR": str(tmp_path)}
    environment = os.environ | {f"NUMBA_{name}": value for name, value in settings.items()}

    def python(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    first, second = python("-c", HAS), python("-c", HAS)
    assert first.stdout.strip() == str(bool(features))
    assert (first.stderr.count(COMPILING), second.stderr.count(COMPILING)) == (1, 0)
    files = __file__, "tests/engines/test_stock.py", "tests/reference/test_routes.py"
    python("-m", "pytest", "-q", *files, "-k", "formulas or damaged or rule or compiled")
