import warnings
from fractions import Fraction

import formulas
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qfhrr_snn as qs
from qfhrr_snn import reference
from qfhrr_snn.algebra.directions import boundaries, sector, small_exponent
from qfhrr_snn.reference import fhrr

SLOTS = [2, 3, 4, 5, 6, 8, 12, 16, 64, 100, 256]


@pytest.mark.parametrize("K", [*SLOTS, 4095, 4096])
@pytest.mark.parametrize("alpha", [1, 127, 128, 32767])
def test_tables_round_the_true_value(K, alpha):
    np.testing.assert_array_equal(reference.tables(K, alpha), formulas.tables(K, alpha))


def test_a_true_half_goes_to_the_even_integer():
    assert reference.tables(3)[0].tolist() == [127, -64, -64]
    assert reference.tables(6, alpha=125)[0].tolist() == [125, 62, -62, -125, -62, 62]
    halves = (np.arange(8) + 0.5) * 2 * np.pi / 8
    assert reference.quantize(halves, 8).tolist() == [0, 2, 2, 4, 4, 6, 6, 0]
    assert reference.quantize([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j], 4).tolist() == [0, 2, 2, 0]
    assert reference.power([5, 15, 25], 0.1, slots=32).tolist() == [0, 2, 2]
    assert reference.power([3, 9], 1 / 6, slots=16).tolist() == [0, 2]


@pytest.mark.parametrize("K", SLOTS)
def test_integer_boundaries_part_every_point_as_atan2_does(K):
    real, imag = np.mgrid[-254:255, -254:255]
    edges = boundaries(K, 254)
    np.testing.assert_array_equal(sector(real, imag, edges), formulas.slot_of(real, imag, K))
    assert np.abs(edges).max(axis=1).min() > 254 and np.abs(edges).max() <= 508


@pytest.mark.parametrize("K", [7, 16, 4096])
def test_boundaries_are_exact_at_the_nearest_points_of_a_large_reach(K):
    reach = 2**29
    near = np.concatenate([boundaries(K, 2**bits)[:: K // 7] for bits in range(10, 29)])
    found = sector(*near.T, boundaries(K, reach))
    np.testing.assert_array_equal(found, formulas.slot_of(*near.T, K))


@pytest.mark.parametrize("K", SLOTS)
def test_all_pairs(K):
    a, b = np.mgrid[:K, :K]
    np.testing.assert_array_equal(reference.bind(a, b, slots=K), (a + b) % K)
    np.testing.assert_array_equal(reference.unbind(a, b, slots=K), (a - b) % K)
    np.testing.assert_array_equal(reference.inverse(a, slots=K), -a % K)
    np.testing.assert_array_equal(reference.bundle([a, b], slots=K), formulas.bundle([a, b], K))
    np.testing.assert_array_equal(reference.similarity(a, b, K), formulas.similarity(a, b, K))


def test_narrow_types_do_not_overflow_and_results_are_compact():
    a = np.array([255, 200], np.uint8)
    result = reference.bind(a, a, slots=256)
    assert result.tolist() == [254, 144] and result.dtype == np.int16
    assert reference.bind(np.int8([127]), np.int8([127]), slots=4096).tolist() == [254]


@pytest.mark.parametrize(("N", "alpha"), [(1, 127), (3, 127), (1000, 127), (1000, 32767)])
def test_bundles_of_many(N, alpha):
    stack = np.random.default_rng(N).integers(0, 64, (N, 2, 50))
    weights = np.random.default_rng(1).integers(-9, 9, N)
    for given_weights in (None, weights):
        np.testing.assert_array_equal(
            reference.bundle(stack, 64, alpha, weights=given_weights),
            formulas.bundle(stack, 64, alpha, given_weights),
        )


@given(st.integers(2, 300), st.fractions(-2000, 2000, max_denominator=10**9), st.booleans())
def test_powers_and_their_small_stand_ins(K, p, centered):
    expected = formulas.power(np.arange(K), p, K, centered)
    np.testing.assert_array_equal(reference.power(np.arange(K), p, K, centered), expected)
    small = small_exponent(p, K)
    np.testing.assert_array_equal(formulas.power(np.arange(K), small, K, centered), expected)
    assert small.denominator <= 4 * K


def test_missing_values():
    a = np.ma.masked_less([3, -1, -1, 2], 0)
    b = np.ma.masked_less([1, 5, -1, 6], 0)
    assert reference.bind(a, b, 8).tolist() == [4, None, None, 0]
    assert reference.bundle([a, b], 8).tolist() == [2, 5, None, 0]
    assert reference.similarity(a, a, 8) == 0.5


def test_cleanups():
    rng = np.random.default_rng(0)
    book, x = rng.integers(0, 4, (9, 5)), rng.integers(0, 4, (200, 5))  # small, so ties abound
    winners = formulas.winner(x, book, 4)
    np.testing.assert_array_equal(reference.winner(x, book, 4), winners)
    np.testing.assert_array_equal(reference.cleanup(x, book, 4), book[winners])
    for rectified in (False, True):
        np.testing.assert_array_equal(
            reference.soft_cleanup(x, book, 4, 1000, rectified=rectified),
            formulas.soft_cleanup(x, book, 4, 1000, rectified),
        )
    np.testing.assert_array_equal(reference.permute(x, -2), np.roll(x, -2, axis=1))


def test_cordic_converges_to_the_formula():
    stack = np.random.default_rng(0).integers(0, 64, (16, 20000))
    exact = formulas.bundle(stack, 64)
    wrong = [
        np.mean(reference.bundle(stack, 64, method="cordic", iterations=n) != exact)
        for n in (4, 8, 24)
    ]
    assert wrong[0] > 0.1 > wrong[1] > 0.001 > wrong[2]


def test_a_coarse_alpha_warns_and_names_one_that_works():
    with pytest.warns(qs.QfhrrWarning, match="Use alpha = 255"):
        qs.Circuit(slots=1024)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qs.Circuit(slots=256)
        assert reference.bundle([np.arange(1024)], 1024, 255).tolist() == list(range(1024))


def test_a_range_that_aliases_warns():
    with pytest.warns(qs.QfhrrWarning, match="alias"):
        powers = reference.power([1, 2, 3], [0.5, Fraction(17, 2), 1, 9], slots=8)
    np.testing.assert_array_equal(powers[2], powers[3])
    circuit = qs.Circuit(4, 8)
    circuit.output("y", circuit.symbol("x") ** -4 + circuit.symbol("x") ** 4)
    with pytest.warns(qs.QfhrrWarning, match="from -4 to 4 alias"):
        circuit.compile()


def test_complex_fhrr_is_the_limit_of_many_slots():
    K, alpha = 4096, 32767
    slots = np.random.default_rng(0).integers(0, K, (3, 500))
    (a, b, _), (x, y, _) = slots, (z := reference.to_complex(slots, K))
    np.testing.assert_allclose(z, np.exp(2j * np.pi * slots / K))
    np.testing.assert_array_equal(reference.quantize(z, K), slots)
    for continuous, quantized in [
        (fhrr.bind(x, y), formulas.bind(a, b, K)),
        (fhrr.unbind(x, y), formulas.unbind(a, b, K)),
        (fhrr.inverse(x), formulas.inverse(a, K)),
        (fhrr.power(x, 0.3), formulas.power(a, 0.3, K)),
        (fhrr.power(x, 0.3, centered=True), formulas.power(a, 0.3, K, True)),
        (fhrr.bundle(z, [1, 2, -4]), formulas.bundle(slots, K, alpha, [1, 2, -4])),
        (fhrr.cleanup(y, z), b),
    ]:
        np.testing.assert_allclose(continuous, np.exp(2j * np.pi * quantized / K), atol=2e-3)
    assert fhrr.similarity(x, y) == pytest.approx(formulas.similarity(a, b, K, alpha), abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reference.bind([0, 16], [0, 0], 16), r"16 at \[1\] is outside the slots 0..15"),
        (lambda: reference.bind([-1], [0], 16), "outside the slots"),
        (lambda: reference.bind([1.5], [0], 16), "not an integer slot"),
        (lambda: reference.bind([np.nan], [0], 16), "not an integer slot"),
        (lambda: reference.bind([0, 1], [0, 1, 2], 16), "do not match"),
        (lambda: reference.bind(["a"], [0], 16), "must hold numbers"),
        (lambda: reference.bind([0], [0], 4097), "from 2 to 4,096"),
        (lambda: reference.bundle([], 16), "empty"),
        (lambda: reference.bundle([[0], [1, 2]], 16), "ragged"),
        (lambda: reference.bundle([[0]], 16, method="cordik"), "Did you mean 'cordic'"),
        (lambda: reference.bundle([[0]], 16, weights=[0.5]), "a weight must be an integer"),
        (lambda: reference.bundle([[0]], 16, 32767, weights=[2**20]), "overflow"),
        (lambda: reference.power([0], np.inf, 16), "finite"),
        (lambda: reference.cleanup([0, 1], [[0, 1, 2]], 16), r"Give \(M, 2\)"),
        (lambda: fhrr.similarity([1j, 1], [1, 1, 1]), "do not match"),
        (lambda: fhrr.cleanup([1j, 1], [[1, 1, 1]]), "candidates has shape"),
        (lambda: reference.quantize([np.inf], 16), "not finite"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qs.QfhrrError, match=message) as caught:
        call()
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("K", [2, 3, 4, 8, 12, 100, 4096])
def test_looked_up_slots_equal_the_rounded_angle(K):
    from qfhrr_snn.algebra.directions import nearest_slot

    near = np.mgrid[-40:41, -40:41].reshape(2, -1)
    far = np.random.default_rng(K).integers(-(2**29), 2**29, (2, 50_000))
    for points, reach in ((near, 40), (near * 2**23, 2**29), (far, 2**29)):
        np.testing.assert_array_equal(nearest_slot(*points, K, reach), formulas.slot_of(*points, K))


def test_complex_formulas_leave_out_what_is_masked():
    gap = np.ma.array([1j, 1j], mask=[True, False])
    np.testing.assert_allclose(fhrr.bundle([gap, [1, 1]]), [1, np.sqrt(1j)])
    np.testing.assert_allclose(fhrr.accumulate([gap, gap]), [[0, 1j]] * 2, atol=1e-12)
    assert fhrr.winner(gap, [[1j, 1], [-1j, np.sqrt(1j)]]) == 1


def test_complex_formulas_tell_of_values_that_are_no_phasors():
    with pytest.warns(qs.QfhrrWarning, match="to_complex"):
        fhrr.similarity([3, 5], [1j, 1])
    for refused in (
        lambda: fhrr.bind(["a"], ["b"]),
        lambda: fhrr.permute([1, 1j], 1.5),
        lambda: fhrr.bundle([]),
        lambda: qs.reference.evaluate("dollar_of_mexico"),
    ):
        with pytest.raises(qs.QfhrrError):
            refused()
