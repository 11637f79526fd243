"""The Verilog, run in outside simulators, gives what the formulas give."""

import re
import subprocess
import sys

import formulas
import numpy as np
import pytest
from circuits import EVERY, SEQUENTIAL, all_pairs_case, random_case
from hardware.export_cases import every_operation
from hardware.verilog_cases import assert_lint_is_clean, verified
from support import ROOT, require, require_program

import qfhrr_snn as qs

slow = pytest.mark.slow
SHIPPED = sorted(path.stem for path in (ROOT / "networks").glob("*.toml"))


@pytest.mark.parametrize(("K", "lanes"), [(7, 2), (4, 5), pytest.param(16, 1, marks=slow)])
def test_every_operation(tmp_path, K, lanes):
    case = every_operation(K)
    case.assert_matches(verified(case.circuit, tmp_path, case.inputs, lanes=lanes).run)
    assert_lint_is_clean(tmp_path)


@pytest.mark.parametrize(
    ("seed", "K", "D", "lanes", "alpha"),
    [
        (1, 3, 7, 3, 127),
        (2, 5, 4, 4, 7),
        (3, 2, 3, 1, 1),
        pytest.param(4, 9, 11, 10, 127, marks=slow),
        pytest.param(5, 17, 1, 1, 32767, marks=slow),
        pytest.param(6, 33, 6, 4, 127, marks=slow),
        pytest.param(7, 7, 3, 2, 127, marks=slow),
        pytest.param(8, 12, 8, 2, 127, marks=slow),
    ],
)
@pytest.mark.filterwarnings("ignore::qfhrr_snn.QfhrrWarning")
def test_random_circuits(tmp_path, seed, K, D, lanes, alpha):
    operations = (*EVERY, *SEQUENTIAL, *SEQUENTIAL)
    case = random_case(seed, K, D=D, steps=8, alpha=alpha, operations=operations, state=seed % 2)
    case.assert_matches(verified(case.circuit, tmp_path, case.inputs, lanes=lanes).run)
    assert_lint_is_clean(tmp_path)


@pytest.mark.parametrize("K", [8, pytest.param(13, marks=slow)])
def test_every_pair_of_slots_with_all_ties(tmp_path, K):
    case = all_pairs_case(K)
    case.assert_matches(verified(case.circuit, tmp_path, case.inputs, lanes=K + 3).run)


@pytest.mark.parametrize("lanes", [1, 3, 7])
def test_every_rotation(tmp_path, lanes):
    circuit, rows = qs.Circuit(7, 2), np.random.default_rng(0).integers(-1, 2, (4, 7))
    x = circuit.input("x")
    for shift in range(7):
        circuit.output(f"y{shift}", qs.permute(x, shift))
    run = verified(circuit, tmp_path, {"x": np.ma.masked_less(rows, 0)}, lanes=lanes).run
    for shift in range(7):
        assert (run.outputs[f"y{shift}"] == np.roll(rows, shift, axis=1)).all()


def test_many_operands_and_many_candidates(tmp_path):
    rng, circuit = np.random.default_rng(0), qs.Circuit(5, 6)
    stack, book = rng.integers(6, size=(64, 3, 5)), rng.integers(6, size=(70, 5))
    total = circuit.output("total", qs.bundle([circuit.input(f"x{n}") for n in range(64)]))
    circuit.output("y", qs.cleanup(total, [circuit.symbol(f"s{m}", v) for m, v in enumerate(book)]))
    run = verified(circuit, tmp_path, dict(zip(circuit.inputs, stack, strict=True)), lanes=2).run
    assert (run.outputs["total"] == formulas.bundle(stack, 6)).all()
    assert (run.winners["y"] == formulas.winner(formulas.bundle(stack, 6), book, 6)).all()
    assert_lint_is_clean(tmp_path)


@pytest.mark.filterwarnings("ignore::qfhrr_snn.QfhrrWarning")
def test_missing_symbols_and_no_inputs(tmp_path):
    circuit = qs.Circuit(3, 4)
    none = circuit.symbol("none", np.ma.masked_all(3, int))
    some = circuit.symbol("some", np.ma.masked_less([3, -1, 1], 0))
    made = {"bound": some * some, "nothing": some * none, "sum": some + none}
    made |= {"best": qs.cleanup(some, [none, some]), "score": qs.similarity(some, none)}
    for name, signal in made.items():
        circuit.output(name, signal)
    found = verified(circuit, tmp_path, samples=2, lanes=2).run.outputs
    expected = [[2, -1, 2], [-1] * 3, [3, -1, 1], [3, -1, 1], 0]
    assert [found[name][1].tolist() for name in made] == expected
    assert_lint_is_clean(tmp_path)


def test_an_accumulator_is_exact_up_to_its_width_and_then_raises_its_flag(tmp_path):
    circuit = qs.Circuit(3, 8)
    circuit.output("y", qs.accumulate(circuit.input("x")))
    rows = [
        [0, 2, 4],
        [0, 2, 4],
        [0, 2, 4],
        [1, 2, 4],
    ]  # 4 × 127 fits 10 bits, and 5 × 127 does not
    run = verified(circuit, tmp_path, {"x": rows}, accumulator_bits=10, lanes=2).run
    assert run.outputs["y"][-1].tolist() == [0, 2, 4]
    assert "ACCUMULATOR_BITS = 10;" in (tmp_path / "qfhrr_top.v").read_text()
    for slot in (2, 4):
        qs.export(circuit, tmp_path, "verilog", {"x": [[7, 7, slot]] * 5}, accumulator_bits=10)
        with pytest.raises(qs.QfhrrError, match="overflowed its 10 bits"):
            qs.verify(tmp_path, simulator="icarus")
    with pytest.raises(qs.QfhrrError, match="8 bits of the accumulator 'y'"):
        qs.export(circuit, tmp_path, "verilog", accumulator_bits=7)


@pytest.mark.parametrize("lanes", [3, 8])
def test_the_stated_clocks_are_those_that_the_bench_counts(tmp_path, lanes):
    require_program("iverilog")
    qs.export(qs.load_circuit("dollar_of_mexico", dimensions=8), tmp_path, "verilog", lanes=lanes)
    command = "iverilog -g2005 -o bench *.v && vvp -n bench"  # as its README says
    said = subprocess.check_output(command, shell=True, cwd=tmp_path, text=True)
    period, latency = re.findall(r"(\d+) clocks, and has left after (\d+)", top(tmp_path))[0]
    assert f"latency: {latency} clocks\nperiod: {period} clocks\ndone" in said


def top(folder):
    return (folder / "qfhrr_top.v").read_text()


@slow
def test_the_script_stands_alone_and_takes_another_stimulus(tmp_path):
    require_program("verilator")
    circuit = qs.Circuit(3, 4)
    x, low = circuit.input("x"), circuit.symbol("low", [0, 0, 0])
    circuit.output("best", qs.cleanup(x, [low, circuit.symbol("high", [2, 2, 2])]))
    circuit.output("score", qs.similarity(x, low))
    network = qs.export(circuit, tmp_path / "a folder", "verilog")
    np.save(tmp_path / "mine.npy", [[[2, 2, 2], [0, 0, 0]]])
    without_us = "import sys, runpy; sys.modules['qfhrr_snn'] = None; sys.argv = sys.argv[1:]; "
    without_us += "runpy.run_path(sys.argv[0], run_name='__main__')"
    flags = ["a folder/run.py", "--stimulus", "mine.npy", "--out", "mine.csv"]
    command = [sys.executable, "-I", "-c", without_us, *flags]
    said = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "ran in Verilator" in said
    assert "'best': ['high', 'low']\n'score': array([-1.,  1.])" in said
    assert qs.decode(network, tmp_path / "mine.csv").check().ok


@slow
@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_circuits_at_their_own_size(tmp_path, name):
    circuit = qs.load_circuit(name)
    result = verified(circuit, tmp_path, simulator="verilator")
    assert result.ok and "Verilator" in result.tool
    for output, expected in circuit.expected.items():
        assert result.run.winner_names[output] == list(expected)
    assert_lint_is_clean(tmp_path)


@slow
def test_the_digits_classifier(tmp_path):
    rows, digits = require("sklearn.datasets").load_digits(return_X_y=True)
    model = qs.SpikingClassifier(passes=0).fit(rows[:200], digits[:200])
    assert verified(model.circuit_, tmp_path, simulator="verilator").ok


@slow
def test_a_text_classifier(tmp_path):
    texts = {"en": "the cat sat on the mat and then the dog", "it": "il gatto sta sul tappeto"}
    model = qs.workloads.TextClassifier().fit(list(texts.values()), list(texts))
    sentences = ["the dog sat", "sul gatto"]
    result = verified(model.circuit_, tmp_path, model.encode(sentences), "verilator")
    names = result.run.winner_names["label"]
    assert result.ok
    assert [names[n] for n in model.last_samples(sentences)] == ["class en", "class it"]
