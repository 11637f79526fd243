"""Conditions, gates, subtraction and the kinds of cleanup, in Python and in circuit files."""

import formulas
import numpy as np
import pytest
from circuits import EVERY, RELATIONS, SEQUENTIAL, assert_same_spikes, random_case
from support import FIXTURES

import qfhrr_snn as qs
from qfhrr_snn import reference
from qfhrr_snn.cli import main
from qfhrr_snn.plots.boxes import sketch
from qfhrr_snn.reference import fhrr
from qfhrr_snn.study import predict

FILE = FIXTURES / "circuit-v1-decisions.toml"


def test_a_threshold_means_what_was_written(engine):
    """Sample n has the similarity n/10 exactly, which no float is."""
    circuit, tenths = qs.Circuit(10, 4), np.arange(11)
    score = qs.similarity(circuit.input("x"), circuit.symbol("zero", [0] * 10))
    x, expected = (np.arange(10) >= tenths[:, None]).astype(int), {}
    for relation, compare in RELATIONS.items():
        for level in (0, 3, 7, 10, -(10**30), 10**30):
            circuit.output(name := f"{relation} {level}", compare(score, level / 10))
            expected[name] = [compare(n, level) for n in range(11)]
            assert (
                reference.condition(x, [0] * 10, relation, level / 10, 4).tolist() == expected[name]
            )
            assert fhrr.condition(1j**x, [1] * 10, relation, level / 10).tolist() == expected[name]
    circuit.output("found", qs.cleanup(circuit["x"], [circuit["zero"]], threshold=0.3))
    run = qs.simulate(circuit, {"x": x}, engine)
    for result in (
        run,
        reference.evaluate(circuit, {"x": x}),
        reference.evaluate_fhrr(circuit, {"x": x}),
    ):
        assert {name: result.outputs[name].tolist() for name in expected} == expected
        assert result.outputs["> 3"].dtype == bool
        assert result.winners["found"].tolist() == [-1] * 3 + [0] * 8
    assert run.check().ok and run.cost.graded_spikes == 0 and (run.outputs["found"][:3] == -1).all()


def test_the_check_sees_a_condition_that_fails():
    circuit = qs.Circuit(4, 4)
    score = qs.similarity(circuit.input("x"), circuit.symbol("a"))
    circuit.output("high", score > 0.5), circuit.output("low", score < 0.5)
    check = qs.simulate(circuit, {"x": ["a"] * 3}, "event", faults=qs.Faults(lost_spikes=1)).check()
    assert (check.signals["high"].silent, check.signals["low"].wrong) == (3, 3)


def test_subtraction_joins_an_open_sum():
    circuit = qs.Circuit(200, 16)
    a, b, c = map(circuit.symbol, "abc")
    vectors = [circuit.vector(name) for name in "abc"]
    cases = {(1, -1, 1): a - (b - c), (1, -1, -1): a - b - c, (1, 1, -1): a + (b - c)}
    for weights, signal in cases.items():
        circuit.output(str(weights), signal)
    run = qs.simulate(circuit, engine="event")
    for weights in cases:
        expected = formulas.bundle(vectors, 16, weights=weights)
        np.testing.assert_array_equal(run.outputs[str(weights)][0], expected)


def test_cleanup_on_arrays():
    rng = np.random.default_rng(0)
    x, keys, values = (
        rng.integers(8, size=(30, 6)),
        rng.integers(8, size=(30, 3, 6)),
        rng.integers(8, size=(3, 6)),
    )
    winners, results = zip(
        *(formulas.recall(q, k, values, 0.25, 8) for q, k in zip(x, keys, strict=True)), strict=True
    )
    assert -1 in winners and reference.winner(x, keys, 8, threshold=0.25).tolist() == list(winners)
    found = reference.cleanup(x, keys, 8, values=values, threshold=0.25)
    np.testing.assert_array_equal(found.filled(-1), results)
    x, keys, values = (np.exp(1j * rng.uniform(0, 7, each.shape)) for each in (x, keys, values))
    scores = np.cos(np.angle(x[:, None] / keys)).mean(axis=-1)
    passed = scores.max(axis=1) >= 0.25
    expected = values[scores.argmax(axis=1)] * passed[:, None]
    np.testing.assert_array_equal(fhrr.cleanup(x, keys, values=values, threshold=0.25), expected)
    np.testing.assert_array_equal(fhrr.gate(x, passed), x * passed[:, None])


def assert_decides(run):
    assert run.outputs["open"].tolist() == [True, False, True, False]
    assert run.winner_names["routed"] == ["a", "b", "b", None]
    assert run.winner_names["live"] == [None, "a * b", "b * b", None]
    assert run.winner_names["total"] == ["a", "a", "b", "b"]
    assert run.winner_names["meaning"] == ["a", "b", "b", None]
    assert run.outputs["meant"].round().tolist() == [1, 0, 0, 0] and run.check().ok


def test_a_circuit_file_has_every_operation(tmp_path, capsys):
    circuit = qs.load_circuit(FILE)
    assert_decides(qs.simulate(circuit, engine="event"))
    assert main(["run", str(FILE), "--engine", "event", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "true, false, true, false" in printed and "(none)  (4 of 4 as expected)" in printed
    captions = {box.action for box in sketch(circuit).boxes}
    assert {"previous", "accumulate", "gate", "similarity > 0.5", "cleanup ≥ 0.5"} <= captions
    assert "a - b" in circuit._repr_html_()


def test_the_saved_network_opens():
    inputs = reference.sample_inputs(qs.load_circuit(FILE))
    assert_decides(
        qs.simulate(qs.load_network(FIXTURES / "network-v1-decisions.npz"), inputs, "event")
    )


def test_a_sweep_scores_silence_as_an_answer():
    study = qs.sweep(FILE, [16], dimensions=[256], workers=1, progress=False)
    (row,) = study.rows
    assert study.ok and row["accuracy"] == row["agreement"] == 1 and row["fidelity"] > 0.95


def test_names_may_still_contain_the_new_marks(tmp_path):
    text = 'symbols = ["<s>", "a>b", "k:v", "{x}"]\n[outputs]\n'
    text += 'y = "cleanup(<s>*a>b/a>b, [k:v, <s>, {x}])"'
    (tmp_path / "c.toml").write_text(text)
    assert qs.simulate(qs.load_circuit(tmp_path / "c.toml"), engine="event").winner_names["y"] == [
        "<s>"
    ]


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_are_saved_exported_and_predicted(tmp_path, seed):
    case = random_case(
        seed, 8, state=seed % 2, steps=8, operations=EVERY + 2 * SEQUENTIAL, missing=0
    )
    network = case.circuit.compile()
    run = qs.simulate(network, case.inputs, "event")
    network.save(tmp_path / "net.npz")
    qs.export(network, tmp_path / "net.json", format="json", inputs=case.inputs)
    for name in ("net.npz", "net.json"):
        again = qs.simulate(qs.load_network(tmp_path / name), case.inputs, "event")
        case.assert_matches(again)
        assert_same_spikes(run, again)
    case.assert_matches(qs.decode(network, run.spike_table(), case.inputs))
    prediction = predict(case.circuit, run.samples)
    assert prediction.fewest_spikes <= run.cost.spikes <= prediction.most_spikes
    assert prediction.latency_ticks == run.cost.latency_ticks


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda x, s: 1 if s > 0.5 else 0, r"`if`.*gate\(x, condition\)"),
        (lambda x, s: 0.2 < s < 0.5, "chained comparisons"),
        (lambda x, s: x > 0.5, "compares a similarity with a number"),
        (lambda x, s: s > s, "compares a similarity with a number"),
        (lambda x, s: s > float("nan"), "a threshold must be a finite"),
        (lambda x, s: x * (s > 0), "a condition is true or false"),
        (lambda x, s: qs.gate(x, s), "must be a condition"),
        (lambda x, s: qs.gate(x, True), "must be a condition"),
        (lambda x, s: qs.gate(qs.Circuit().input("z"), s > 0), "another circuit"),
        (lambda x, s: qs.accumulate(x, reset=x), "reset must be a condition"),
        (lambda x, s: qs.accumulate(x, weights=[1, 2]), "one integer for each"),
        (lambda x, s: qs.previous(s), "a similarity is a number"),
        (lambda x, s: qs.cleanup(x, [x], values=[x, x]), "one vector for each"),
        (lambda x, s: qs.cleanup(x, {x: x}, values=[x]), "values twice"),
        (lambda x, s: qs.cleanup(x, [x], threshold="high"), "a threshold must be"),
        (lambda x, s: 1 - x, "takes signals"),
        (lambda x, s: reference.gate([[1], [2]], [1, 0]), "Give booleans"),
        (lambda x, s: reference.condition([1], [1], "==", 0, 8), "unknown relation"),
    ],
)
def test_refusals(misuse, message):
    x = qs.Circuit(4, 8).input("x")
    with pytest.raises(qs.QfhrrError, match=message):
        misuse(x, qs.similarity(x, x))


def test_both_and_either_are_written_with_gates_as_the_refusal_says():
    circuit = qs.Circuit(2, 8)
    x, key = circuit.input("x"), circuit.symbol("key", [0, 0])
    p, q = qs.similarity(x, key) > -0.5, qs.similarity(x, key) < 0.5
    for refused in (lambda: p & q, lambda: p | q):
        with pytest.raises(qs.QfhrrError, match=r"gate\(gate\(x, p\), q\)"):
            refused()
    with pytest.raises(qs.QfhrrError, match="~x"):
        circuit.output("minus", -x)
    circuit.output("both", qs.gate(qs.gate(x, p), q))
    circuit.output("either", qs.gate(x, p) + qs.gate(x, q))
    run = qs.simulate(circuit, {"x": [[0, 0], [2, 2], [4, 4]]}, "event")
    assert run.outputs["both"][:, 0].tolist() == [-1, 2, -1]
    assert run.outputs["either"][:, 0].tolist() == [0, 2, 4]
