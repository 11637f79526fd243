"""The Legendre delay network, the hexagonal basis, and level and circular codes."""

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.workloads import CircularCode, LegendreDelay, LevelCode, SpatialMemory

pytestmark = pytest.mark.filterwarnings("error::qfhrr_snn.errors.QfhrrWarning")

WAVE = 0.6 * np.sin(np.arange(120) / 7) + 0.4 * np.sin(np.arange(120) / 2.5)


def delay_error(found, delay, signal=WAVE):
    return np.sqrt(np.mean((found - np.roll(signal, delay))[20:] ** 2))


def test_the_delay_network_delays_and_its_error_falls_with_k():
    with pytest.warns(qs.QfhrrWarning, match="rounding to K = 16"):
        errors = [delay_error(LegendreDelay(slots=K).read(WAVE), 10) for K in (16, 256, 1024)]
    assert errors[0] > 0.1 and errors[1] < 0.03 and errors[2] < 0.01
    assert delay_error(LegendreDelay().unrounded(WAVE), 10) < 0.01


def test_several_delays_are_read_from_one_state_in_the_signal_s_units():
    found = LegendreDelay([7, 0, 3], limit=50).read(50 * WAVE)
    assert found.shape == (120, 3)
    assert max(map(delay_error, found.T / 50, (7, 0, 3))) < 0.03


def test_no_signal_within_the_limit_wraps():
    network = LegendreDelay()
    worst = np.sign(network.unrounded(np.eye(1, 60)[0]))[::-1]
    for signal in (worst, np.ones(60), np.random.default_rng(0).choice([-1, 1], 200)):
        assert network.read(signal) == pytest.approx(network.unrounded(signal), abs=0.15)


@pytest.mark.parametrize(("delay", "order"), [(0, 1), (1, 6), (3, 12)])
def test_a_window_may_be_shorter_than_the_order(delay, order):
    assert delay_error(LegendreDelay(delay, order=order).read(WAVE), delay) < 0.2


def test_the_delay_network_refuses_what_it_cannot_hold():
    with pytest.raises(ValueError, match="reaches 2, and the limit is 1"):
        LegendreDelay().read([0, 2])
    for name, value in (("delay", 1.5), ("order", 0), ("limit", 0)):
        with pytest.raises(ValueError, match=f"{name} must be"):
            LegendreDelay(**{name: value})


def test_a_hexagonal_memory_finds_what_and_where():
    objects = {"cup": (-2, 1.5), "key": (1.5, 2), "book": (0.5, -2)}
    memory = SpatialMemory(objects, basis="hexagonal")
    assert memory.what(list(objects.values())) == list(objects)
    assert memory.where("book", (-3, 3, -3, 3), 13).tolist() == [0.5, -2]
    assert qs.simulate(memory.circuit, engine="event").winner_names["what"] == list(objects)


def test_a_hexagonal_peak_is_a_product_of_three_sincs():
    memory = SpatialMemory({"it": (0, 0)}, basis="hexagonal", dimensions=4096, slots=64)
    x, y = np.meshgrid(*[np.linspace(-2, 2, 9)] * 2)
    turns = np.radians([0, 120, 240])
    wanted = np.prod([np.sinc(x * np.cos(turn) + y * np.sin(turn)) for turn in turns], axis=0)
    for maps in (memory.maps, memory.complex_maps):
        assert maps((-2, 2, -2, 2), 9)["it"] == pytest.approx(wanted, abs=0.05)


def test_three_dimensions_make_a_cell_that_a_third_of_a_turn_leaves_alike():
    memory = SpatialMemory({"it": (0, 0)}, basis="hexagonal", dimensions=300)
    places = (1.3 + 0.43j) * np.exp(1j * np.radians([0, 120, 240]))
    cells = np.sort(memory.encode(np.column_stack([places.real, places.imag])).reshape(3, -1, 3))
    assert (cells == cells[0]).all() and len(np.unique(cells)) == 16


def test_the_default_hexagonal_grid_does_not_alias():
    memory = SpatialMemory({"a": (0, 0), "b": (9, 9)}, basis="hexagonal")
    assert memory.where("b", resolution=21) == pytest.approx((9, 9), abs=0.5)


def test_a_hexagonal_basis_needs_a_plane():
    with pytest.raises(ValueError, match="for a plane"):
        SpatialMemory({"a": (0, 0, 0)}, basis="hexagonal")
    with pytest.raises(ValueError, match="Did you mean 'hexagonal'"):
        SpatialMemory({"a": (0, 0)}, basis="hexagon")


def likeness(circuit, code, level):
    circuit.output("like", qs.similarity(circuit.input("x"), code.symbols[level]))
    return qs.simulate(circuit, {"x": code.names}, "event").outputs["like"]


@pytest.mark.parametrize(("bandwidth", "reach"), [(None, 40), (15, 15), (1, 1)])
def test_levels_grow_unlike_linearly(bandwidth, reach):
    circuit = qs.Circuit(dimensions=4096)
    code = LevelCode(circuit, "heat", -10, 30, levels=9, bandwidth=bandwidth)
    wanted = np.maximum(0, 1 - 5 * abs(np.arange(9) - 1) / reach)
    assert likeness(circuit, code, 1) == pytest.approx(wanted, abs=0.04)


@pytest.mark.parametrize(("bandwidth", "reach"), [(None, 12), (8, 8), (3, 3)])
def test_a_circular_code_comes_round(bandwidth, reach):
    circuit = qs.Circuit(dimensions=4096)
    code = CircularCode(circuit, "hour", 24, levels=24, bandwidth=bandwidth)
    apart = abs((np.arange(24) - 22 + 12) % 24 - 12)
    assert likeness(circuit, code, 22) == pytest.approx(np.maximum(0, 1 - apart / reach), abs=0.04)


def test_values_are_stored_in_a_record_and_read_back():
    circuit = qs.Circuit()
    heat, hour = LevelCode(circuit, "heat", 0, 40, 9), CircularCode(circuit, "hour", 24, 8)
    a, b = circuit.symbol("a"), circuit.symbol("b")
    record = circuit.input("x") * a + circuit.input("y") * b
    circuit.output("heat", qs.cleanup(record / a, heat.symbols, threshold=0.3))
    circuit.output("hour", qs.cleanup(record / b, hour.symbols))
    inputs = {"x": heat.encode([-5, 21, np.nan]), "y": hour.encode([23.5, -3, 31])}
    winners = qs.simulate(circuit, inputs, "event").winners
    assert heat.decode(winners["heat"]) == pytest.approx([0, 20, np.nan], nan_ok=True)
    assert hour.decode(winners["hour"]).tolist() == [0, 21, 6]


def test_bad_codes_are_refused():
    with pytest.raises(ValueError, match="high must be one number above 3"):
        LevelCode(qs.Circuit(), "x", 3, 3)
    with pytest.raises(ValueError, match=r"Use 4\.8"):
        CircularCode(qs.Circuit(), "x", 24, bandwidth=5)
    with pytest.raises(ValueError, match="from -1 to 20"):
        LevelCode(qs.Circuit(), "x").decode([21])
