import contextlib

import formulas
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FIXTURES, ROOT

import qfhrr_snn as qs
from qfhrr_snn.circuit.expression import parse

HEAD = 'dimensions = 4\nslots = 8\nsymbols = ["a", "b"]\ninputs = ["x"]\n'
DOLLAR = (ROOT / "networks" / "dollar_of_mexico.toml").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def written(text, encoding="utf-8", **sizes):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))
        return qs.load_circuit(tmp_path / "c.toml", **sizes)

    return written


def test_the_version_1_circuit_file_opens():
    run = qs.simulate(qs.load_circuit(FIXTURES / "circuit-v1.toml"), engine="event")
    assert run.outputs["total"].tolist() == [[0, 0, 0, 0], [1, 2, 3, 4], [3, 6, 1, 4]]
    assert run.winner_names["which"] == ["step", "New York", "step"]
    assert run.outputs["score"][0] == 1.0
    assert run.check().ok


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.filterwarnings("ignore::qfhrr_snn.QfhrrWarning")
def test_a_file_reads_the_same_however_it_was_saved(load, encoding, newline):
    text = DOLLAR.replace("mexico", "méxico").replace("\n", f" \xa0{newline}{newline}")
    run = qs.simulate(load(text, encoding), engine="event")
    assert run.winner_names["answer"] == ["peso", "méxico"]


def test_sizes_replace_those_of_the_file(load):
    circuit = load(DOLLAR, dimensions=300, slots=5, seed=2)
    assert (circuit.dimensions, circuit.slots, circuit.seed) == (300, 5, 2)
    assert qs.simulate(circuit, engine="event").winner_names == circuit.expected


def test_vectors_come_from_files_beside_the_circuit(load, tmp_path):
    np.save(tmp_path / "u.npy", np.exp(2j * np.pi * np.arange(4) / 8))
    np.savez(tmp_path / "book.npz", p=[1, 1, 1, 1], q=[2, 2, 2, 2])
    (tmp_path / "v.csv").write_text("0.1,0.8,1.6,3.1\n")
    circuit = load(
        f'codebooks = ["book.npz"]\n{HEAD}[vectors]\nu = "u.npy"\n'
        'v = {file = "v.csv", kind = "angles"}\n[outputs]\ny = "u * v * q"'
    )
    assert qs.simulate(circuit, {"x": "p"}, "event").outputs["y"].tolist() == [[2, 4, 6, 1]]


def test_a_long_chain_of_signals_may_come_in_any_order(load):
    chain = "".join(f's{n} = "~s{n + 1}"\n' for n in range(2001))
    circuit = load(f'{HEAD}[signals]\n{chain}s2001 = "x"\n[outputs]\ns0 = "s0"')
    assert qs.simulate(circuit, {"x": [0, 1, 2, 3]}, "event").outputs["s0"].tolist() == [
        [0, 7, 6, 5]
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'dimentions = 4\n[outputs]\ny = "a"',
            "unknown key 'dimentions'. Did you mean 'dimensions'",
        ),
        (HEAD + '[Outputs]\ny = "a"', "Did you mean 'outputs'"),
        (HEAD, "no output"),
        (HEAD + "[outputs]\ny = a", "not valid TOML.*line 6"),
        (HEAD + "[outputs]\ny = 3", "outputs.y: the expression must be text"),
        (HEAD + '[outputs]\ny = "a * bb"', "outputs.y: unknown symbol or signal 'bb'.*'b'"),
        (HEAD + '[outputs]\ny = "a *"', "at character 4, found the end"),
        (HEAD + '[outputs]\ny = "a = b"', "at character 3, found '='"),
        (HEAD + '[outputs]\ny = "bundel(a, b)"', "Did you mean 'bundle'"),
        (HEAD + '[outputs]\ny = "power(a, 2, centred=true)"', "Did you mean 'centered'"),
        (HEAD + '[outputs]\ny = "unbind(a)"', r"Write unbind\(a, b\)"),
        (HEAD + '[outputs]\ny = "a ** (1/0)"', "divided by zero"),
        (HEAD + "[outputs]\ny = \"__import__('os')\"", "unknown operation '__import__'"),
        (HEAD + f'[outputs]\ny = "{"(" * 5000}a"', "nests more than 100 deep"),
        (HEAD + '[signals]\np = "q * a"\nq = "p"\n[outputs]\ny = "p"', "loop .* has no state"),
        (HEAD + '[state.s]\ninitial = "a"\n[outputs]\ny = "s"', "state.s: next is missing"),
        (HEAD + '[outputs]\ny = "a"\n[samples]\nx = ["c"]', "samples.x: unknown symbol"),
        (HEAD + '[outputs]\ny = "a"\n[samples]\nz = ["a"]', "unknown input 'z'"),
        (HEAD + '[outputs]\ny = "a"\n[expected]\ny = ["a"]', "unknown cleanup output"),
        ("version = 2\nnovelty = 1", "format version 2.*Upgrade"),
        ("symbols = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[-30:],
)
def test_refusals_name_the_file_and_the_cause(load, text, message):
    with pytest.raises(qs.QfhrrError, match=rf"c\.toml: .*{message}"):
        load(text)


def test_an_unknown_shipped_circuit_gets_a_suggestion():
    with pytest.raises(qs.QfhrrError, match="Did you mean 'dollar_of_mexico'"):
        qs.load_circuit("dollar_of_mexiko")


VECTORS = {"a": np.array([1, 5, 2]), "b": np.array([7, 3, 0]), "größe": np.array([4, 4, 6])}


def _grown(parts):
    """Bracketed expressions, each with its value from the formulas."""
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} * {p[1][0]})", formulas.bind(p[0][1], p[1][1], 8))),
        pairs.map(lambda p: (f"({p[0][0]}/{p[1][0]})", formulas.unbind(p[0][1], p[1][1], 8))),
        pairs.map(
            lambda p: (f"bundle({p[0][0]}, {p[1][0]})", formulas.bundle([p[0][1], p[1][1]], 8))
        ),
        parts.map(lambda p: (f"(~{p[0]})", formulas.inverse(p[1], 8))),
        parts.map(lambda p: (f"({p[0]} ** -1.5)", formulas.power(p[1], -1.5, 8))),
        parts.map(lambda p: (f"permute({p[0]}, n=-1)", np.roll(p[1], -1))),
    )


def _evaluated(text):
    circuit = qs.Circuit(3, 8)
    for name, vector in VECTORS.items():
        circuit.symbol(name, vector)
    circuit.output("y", parse(text, circuit.__getitem__))
    return qs.reference.evaluate(circuit).outputs["y"][0]


@given(st.recursive(st.sampled_from(list(VECTORS.items())), _grown, max_leaves=8))
def test_an_expression_means_what_it_says(expression):
    np.testing.assert_array_equal(_evaluated(expression[0]), expression[1])


def test_precedence_is_pythons():
    a, b, c = VECTORS.values()
    first = formulas.bind(formulas.inverse(formulas.power(a, 0.5, 8), 8), b, 8)
    expected = formulas.bundle([first, formulas.unbind(formulas.unbind(a, b, 8), c, 8), c], 8)
    np.testing.assert_array_equal(_evaluated("~a ** (1/2) * b + a / b / größe + 'größe'"), expected)


PIECES = "a b ( ) [ ] , = + * / ** ~ - 2 0.5 1e99 ' \" true bundle cleanup power permute weights p"
PIECES += " > <= { } : gate accumulate previous similarity reset threshold values"


@given(st.one_of(st.lists(st.sampled_from(PIECES.split()), max_size=14).map(" ".join), st.text()))
def test_any_text_is_a_vector_or_a_refusal(text):
    with contextlib.suppress(qs.QfhrrError):
        assert _evaluated(text).shape == (3,)


VALUES = ["1", "-1", "2.5", "true", '"a"', '"a*x"', "[]", '["a"]', "[[1]]", "{a = 1}", "1979-05-27"]
KEYS = ["slots", "steps", "symbols", "inputs", "codebooks", "vectors.v", "state.s", "signals.t"]
KEYS += ["outputs.z", "samples.x", "expected.y", "state", "samples", "version", "description"]


@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), min_size=1, max_size=2))
def test_any_document_is_a_circuit_or_a_refusal(tmp_path_factory, changes):
    document = {"symbols": '["a"]', "inputs": '["x"]', "outputs.y": '"cleanup(x, [a])"'} | changes
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("\n".join(f"{key} = {value}" for key, value in document.items()))
    with contextlib.suppress(qs.QfhrrError):
        assert "y" in qs.load_circuit(path).compile().outputs


def test_a_files_own_vectors_fix_its_dimensions(load):
    for text in ("[vectors]\na = [3, 1, 7, 12]", 'inputs = ["a"]\nsamples.a = [[3, 1, 7, 12]]'):
        circuit = load(text + '\n[outputs]\ny = "~a"')
        assert qs.simulate(circuit, engine="event").outputs["y"].tolist() == [[13, 15, 9, 4]]
    with pytest.raises(qs.QfhrrError, match="the circuit has D = 8"):
        load('dimensions = 8\n[vectors]\na = [3, 1]\n[outputs]\ny = "~a"')
