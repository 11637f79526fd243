"""TextClassifier, and through it what both classifiers of sequences share."""

import pickle

import numpy as np
import pytest
from support import require

import qfhrr_snn as qs
from qfhrr_snn.workloads import TextClassifier, ngram_classifier, user_data

PAIR = ["the cat sat on the mat", "die Katze sitzt auf der Matte"], ["en", "de"]


def dialects(count, length, seed):
    """Return texts of three chains that use all letters equally often, but in different orders."""
    random, labels = np.random.default_rng(seed), np.arange(count) % 3
    strides = np.where(random.random((count, length)) < 0.6, labels[:, None] + 1, 5)
    places = (random.integers(0, 7, (count, 1)) + strides.cumsum(axis=1)) % 7
    return ["".join(row) for row in np.array(list("abcdéж字"))[places]], labels


def by_formula(model, texts):
    """Return the slots of the texts' summed trigrams, from the symbols and the tables alone."""
    table = np.rint(127 * np.exp(2j * np.pi * np.arange(16) / 16).view(float)).view(complex)
    total = 0
    for text in texts:
        names = [f"letter {c}" if c != " " else "letter U+0020" for c in f" {text} "]
        x = np.array([model.circuit_.vector(name) for name in names])
        total += table[(np.roll(x[:-2], 2, 1) + np.roll(x[1:-1], 1, 1) + x[2:]) % 16].sum(axis=0)
    return np.rint(np.angle(total) * 16 / (2 * np.pi)).astype(int) % 16


@pytest.fixture(scope="module")
def model():
    return TextClassifier(dimensions=256).fit(*dialects(12, 80, seed=0))


def test_it_tells_texts_apart_by_the_order_of_their_letters(model):
    assert model.score(*dialects(30, 60, seed=1)) == 1
    single_letters = TextClassifier(n=1, dimensions=256).fit(*dialects(12, 80, seed=0))
    assert single_letters.score(*dialects(30, 60, seed=1)) < 0.7


def test_a_prototype_is_the_sum_of_its_class_s_trigrams(model):
    texts, _ = dialects(12, 80, seed=0)
    for label in range(3):
        assert (model.circuit_.vector(f"class {label}") == by_formula(model, texts[label::3])).all()


def test_the_circuit_starts_afresh_with_each_text(model):
    texts, labels = dialects(4, 40, seed=2)
    run, ends = qs.simulate(model.circuit_, model.encode(texts), "event"), model.last_samples(texts)
    assert ends.tolist() == [42, 85, 128, 171] and run.check().ok
    assert (run.decoded("sum")[ends] == [by_formula(model, [text]) for text in texts]).all()
    assert [run.winner_names["label"][end] for end in ends] == [f"class {n}" for n in labels]


def test_a_sweep_s_other_seeds_keep_what_was_learnt(model):
    inputs = model.encode(dialects(3, 20, seed=3)[0])
    first, other = (qs.simulate(model.circuit_.resized(seed=n), inputs, "event") for n in (0, 5))
    assert (first.decoded("sum") == other.decoded("sum")).all()


def test_a_text_too_long_for_one_run_is_summed_in_pieces(model, monkeypatch):
    monkeypatch.setattr(ngram_classifier, "_VALUES_IN_A_PIECE", 256 * 120)
    pieced = TextClassifier(dimensions=256).fit(*dialects(12, 80, seed=0))
    whole, parts = (each.circuit_.vector("class 1") for each in (model, pieced))
    assert 0.8 < np.cos((whole - parts) * np.pi / 8).mean() < 1
    (a, b, c), _ = dialects(3, 400, seed=4)
    assert pieced.predict([c, a[:50], b]).tolist() == [2, 0, 1]


def test_a_large_alpha_does_not_overflow_on_a_long_text():
    model = TextClassifier(dimensions=32, alpha=32767).fit(["ab" * 9000, "cd" * 9000], [0, 1])
    assert model.predict(["cd" * 9000, "abab"]).tolist() == [1, 0]


def test_any_script_case_spacing_and_composition():
    texts = ["Ünï cödé #1 $x$", "你好世界。你好", "🙂\x00\ud800 שלום\u200f"]
    model = TextClassifier(dimensions=256).fit(texts, ["", "#b", "mark"])
    asked = ["U\u0308NI\u0308\n\t cödé", "世界。你 unseen", "\x00\ud800 של"]
    assert model.predict(asked).tolist() == ["", "#b", "mark"]
    cased = TextClassifier(lowercase=False, dimensions=64).fit(["abab", "ABAB"], [True, False])
    assert cased.predict(["ABA", "aba"]).tolist() == [False, True]


def test_a_text_shorter_than_n_still_counts():
    model = TextClassifier(n=5, dimensions=64).fit(["a", "b"], [1.5, 2.5])
    assert model.predict(["b", "a"]).tolist() == [2.5, 1.5]


def test_a_text_with_nothing_to_go_by_gets_the_commonest_class():
    model = TextClassifier(dimensions=64).fit(["aaa", "bbb", "", "bb"], ["a", "b", "b", "b"])
    with pytest.warns(qs.QfhrrWarning, match=r"4 of 5 answers, the first for X\[1\]"):
        assert model.predict(["aa", "", None, np.nan, "xyz"]).tolist() == [*"abbbb"]
    assert model.predict([]).shape == (0,)


def test_it_pickles_and_keeps_its_training_when_settings_change(model):
    twin = pickle.loads(pickle.dumps(model)).set_params(n=1, dimensions=8, lowercase=False)
    assert twin.score(*dialects(6, 60, seed=1)) == 1
    assert repr(twin) == "TextClassifier(n=1, lowercase=False, dimensions=8)"
    with pytest.raises(ValueError, match="class 0 has nothing"):
        twin.fit(["", "a"], [0, 1])
    assert twin.score(*dialects(6, 60, seed=1)) == 1


@pytest.mark.parametrize(
    ("settings", "X", "y", "message"),
    [
        ({}, "one text", ["a"], r"give \[text\]"),
        ({}, [], [], "at least one"),
        ({}, ["a", "b"], ["a"], "2 sequences and y has 1 label"),
        ({}, ["a", b"b"], [0, 1], r"X\[1\] is a bytes"),
        ({}, ["a", "b"], [0, None], r"y\[1\] is missing"),
        ({}, ["a", "b"], [1, "1"], "all strings or all numbers"),
        ({}, ["a", "b"], ["é", "e\u0301"], "spelt in 2 ways"),
        ({"n": 0}, *PAIR, "n must be"),
        ({"slots": 1}, *PAIR, "slots"),
        ({"engine": "evnt"}, *PAIR, "Did you mean 'event'"),
    ],
)
def test_bad_training_is_refused(settings, X, y, message):
    with pytest.raises(ValueError, match=message):
        TextClassifier(**settings).fit(X, y)


def test_a_score_may_be_weighted(model):
    texts, _ = dialects(2, 60, seed=1)
    assert model.score(texts, [0, 0], sample_weight=[3, 1]) == 0.75
    with pytest.raises(ValueError, match="one number for each"):
        model.score(texts, [0, 0], sample_weight=[1])


def test_an_untrained_classifier_says_so():
    with pytest.raises(qs.QfhrrError, match="Call fit"):
        TextClassifier().predict(["a"])


def test_wrong_spikes_are_refused_in_training_and_in_testing(model, monkeypatch):
    def damaged(network, *arguments, **options):
        network.projections[0].delay[0] += 1
        return qs.simulate(network, *arguments, **options)

    monkeypatch.setattr(user_data, "simulate", damaged)
    with pytest.raises(qs.QfhrrError, match="cross-check"):
        TextClassifier(dimensions=64).fit(*PAIR)
    with pytest.raises(qs.QfhrrError, match="cross-check"):
        model.predict(dialects(1, 30, seed=0)[0])


def test_scikit_learn_can_cross_validate_it():
    require("sklearn")
    from sklearn.model_selection import cross_val_score

    scores = cross_val_score(TextClassifier(dimensions=128), *dialects(12, 80, seed=0), cv=2)
    assert scores.tolist() == [1, 1]


@pytest.mark.slow
def test_brian2_learns_the_same_prototypes():
    event, brian = (TextClassifier(dimensions=64, engine=e).fit(*PAIR) for e in ("event", "brian2"))
    assert (event.circuit_.vector("class de") == brian.circuit_.vector("class de")).all()
    assert brian.predict(["the mat"]).tolist() == ["en"]


@pytest.mark.slow
def test_the_trained_circuit_can_be_exported(tmp_path):
    model = TextClassifier(dimensions=32).fit(*PAIR)
    qs.export(model.circuit_, tmp_path / "export", "json", model.encode(["the mat"]))
    assert qs.verify(tmp_path / "export").ok


@pytest.mark.slow
def test_the_trained_circuit_can_be_swept(model):
    study = qs.sweep(model.circuit_, slots=[2, 16], seeds=1)
    assert "equal the integer reference" in str(study)
