"""Question answering and routing."""

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.workloads import QuestionAnswering, router

pytestmark = pytest.mark.filterwarnings("error::qfhrr_snn.errors.QfhrrWarning")

FACTS = {f"cue {n}": n for n in range(20)}


@pytest.mark.parametrize("seed", range(3))
def test_twenty_facts_are_recalled_and_unknown_cues_get_no_answer(seed):
    memory = QuestionAnswering(FACTS, seed=seed)
    assert memory.ask([*FACTS, "memory", "", 7]) == [*range(20), None, None, None]


def test_the_circuit_stores_one_fact_a_sample_and_answers_from_then_on():
    circuit = QuestionAnswering(FACTS).circuit
    assert qs.simulate(circuit, engine="event").winner_names["reply"] == circuit.expected["reply"]
    told = {"fact_cue": ["cue 1", "cue 2", None], "fact_answer": ["5", "6", None]}
    run = qs.simulate(circuit, {**told, "question": "cue 2"}, "event")
    assert run.winner_names["reply"] == [None, "6", "6"]


def test_an_answer_may_be_a_cue_and_does_not_recall_its_own():
    memory = QuestionAnswering({"a": "b", "b": "c", "d": "c"}, dimensions=256)
    assert memory.ask([*"abcd"]) == ["b", "c", None, "c"]
    assert QuestionAnswering({"a": "b"}, threshold=-1).ask(["z"]) == ["b"]


def test_too_many_facts_warn_with_a_size_that_works():
    with pytest.warns(qs.QfhrrWarning, match="too many for D = 128.*Use D = 896"):
        QuestionAnswering(FACTS, dimensions=128)
    assert QuestionAnswering(FACTS, dimensions=896).ask(FACTS) == [*range(20)]


def test_bad_facts_and_questions_are_refused():
    with pytest.raises(ValueError, match="'a' twice"):
        QuestionAnswering([("a", 1), ("a", 2)])
    with pytest.raises(ValueError, match=r"give \['cue 1'\]"):
        QuestionAnswering(FACTS).ask("cue 1")


@pytest.mark.parametrize("shipped", [False, True])
def test_one_of_eight_inputs_passes_unchanged(shipped):
    circuit = qs.load_circuit("router") if shipped else router(8)
    random = np.random.default_rng(0)
    vectors, chosen = random.integers(0, 16, (8, 16, 1024)), random.permutation(16) % 8
    commands = np.array([circuit.vector(name) for name in circuit.symbols[:8]])[chosen]
    commands[:, :200] = 0  # a command need not be clean
    inputs = dict(zip(circuit.inputs, [commands, *vectors], strict=True))
    run = qs.simulate(circuit, inputs, "event")
    assert run.check().ok and (run.outputs["routed"] == vectors[chosen, range(16)]).all()


def test_an_unknown_or_missing_command_passes_nothing():
    circuit = router(["left", "right"], dimensions=256)
    routed = qs.simulate(circuit, {"command": ["message left", None, "right"]}, "event").outputs
    assert (routed["routed"][:2] == -1).all()
    assert (routed["routed"][2] == circuit.vector("message right")).all()


def test_a_router_refuses_bad_routes_and_warns_of_a_small_d():
    for routes, message in ((0, "routes must be"), ("aba", "twice"), (["command"], "Rename")):
        with pytest.raises(ValueError, match=message):
            router(routes)
    with pytest.warns(qs.QfhrrWarning, match="Use D = 32"):
        router(8, dimensions=8)
