"""The error of a spiking Legendre delay network against K."""

import warnings

import numpy as np
from common import arguments
from measuring import column, slots_axis, write_rows

import qfhrr_snn as qs
from qfhrr_snn import plots
from qfhrr_snn.workloads import LegendreDelay

DELAY = 10


def wave(seed, count):
    """Return eight sines of 0.1 to 1 periods in the delay, whose sum peaks at 1."""
    random = np.random.default_rng(seed)
    turns = random.uniform(0.1, 1, 8) / DELAY * np.arange(count)[:, None] + random.random(8)
    total = np.sin(2 * np.pi * turns).sum(axis=1)
    return total / np.abs(total).max()


def error(found, signal):
    """Return the RMSE from the truly delayed signal, once the start has left the window."""
    return np.sqrt(np.mean((found - np.roll(signal, DELAY))[2 * DELAY :] ** 2))


def mean_error(signals, **sizes):
    networks = (LegendreDelay(DELAY, seed=seed, **sizes) for seed in range(len(signals)))
    return np.mean([error(n.read(x), x) for n, x in zip(networks, signals, strict=True)])


def main():
    options = arguments(__doc__)
    warnings.filterwarnings("ignore", "rounding to K", qs.QfhrrWarning)  # it is what we measure
    all_slots = (64, 256) if options.quick else (16, 32, 64, 128, 256, 512, 1024, 4096)
    signals = [wave(0, 100)] if options.quick else [wave(seed, 300) for seed in range(5)]
    floor = np.mean([error(LegendreDelay(DELAY).unrounded(x), x) for x in signals])
    rows = [
        {
            "slots": slots,
            "rmse": mean_error(signals, slots=slots),
            "rmse_one_dimension": mean_error(signals, slots=slots, dimensions=1),
            "rmse_unrounded": floor,
            "signal_rms": np.mean([np.sqrt(np.mean(x**2)) for x in signals]),
        }
        for slots in all_slots
    ]
    write_rows(options.out / "legendre_delay.csv", rows)

    figure, (left, right) = plots.new_figure(1, 2, size=(10.5, 3.5), width_ratios=(3, 2))
    shown = signals[0][:100]
    left.plot(shown, color="0.75", label="input")
    left.plot(np.arange(DELAY, 100), shown[:-DELAY], color="0.2", label=f"{DELAY} samples later")
    for slots, color, mark in zip((64, 256), plots.COLORS[2:], "x.", strict=False):
        found = LegendreDelay(DELAY, slots=slots).read(shown)
        left.plot(found, mark, color=color, markersize=5, label=f"K = {slots}")
    left.set(title="Read from spikes", xlabel="sample", ylim=(-1.1, 1.4))
    left.legend(frameon=False, ncols=4, loc="upper center")
    right.plot(all_slots, column(rows, "rmse"), "o-", color=plots.COLORS[0], label="D = 64")
    single = column(rows, "rmse_one_dimension")
    right.plot(all_slots, single, "s-", color=plots.COLORS[1], label="D = 1")
    right.axhline(floor, color="0.2", linestyle="--", linewidth=1, label="floating point")
    right.set(title="Error of the delayed signal", ylabel="RMSE", yscale="log")
    right.legend(frameon=False)
    slots_axis(right, all_slots)
    plots.write_figure(options.out / "legendre_delay.png", figure, dpi=90)


if __name__ == "__main__":
    main()
