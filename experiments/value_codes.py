"""The similarities of level and circular codes, and of places on a square and a hexagonal basis."""

import numpy as np
from common import arguments
from measuring import spiking, write_rows

import qfhrr_snn as qs
from qfhrr_snn import plots
from qfhrr_snn.workloads import CircularCode, LevelCode, SpatialMemory

EXTENT = (-3.5, 3.5, -3.5, 3.5)


def similarities(kind, *settings, **options):
    """Return a code's values, and the similarity of every level to every other from spikes."""
    circuit = qs.Circuit()
    code, x = kind(circuit, "level", *settings, **options), circuit.input("x")
    for symbol, name in zip(code.symbols, code.names, strict=True):
        circuit.output(f"like {name}", qs.similarity(x, symbol))
    return code.values, np.array(list(spiking(circuit, {"x": code.names}).outputs.values()))


def draw_codes():
    codes = {
        "LevelCode, 0 to 40": similarities(LevelCode, 0, 40),
        "with bandwidth = 10": similarities(LevelCode, 0, 40, bandwidth=10),
        "CircularCode, period 24": similarities(CircularCode, 24),
    }
    figure, axes = plots.new_figure(1, 3, size=(10, 3.2))
    for ax, (title, (values, found)) in zip(axes, codes.items(), strict=True):
        extent = (values[0], values[-1]) * 2
        plots.similarity_map(found, extent, limits=(-0.1, 1), colorbar=ax is axes[-1], ax=ax)
        ax.set(title=title, xlabel="value", ylabel="value")
    return figure


def draw_bases(resolution):
    """Return the figure, and for each basis the deepest side lobe of a place's map."""
    figure, (*axes, last) = plots.new_figure(1, 3, size=(11, 3.2))
    rows = []
    for ax, basis in zip(axes, ("square", "hexagonal"), strict=True):
        found = SpatialMemory({"it": (0, 0)}, basis=basis).maps(EXTENT, resolution)["it"]
        plots.similarity_map(found, EXTENT, limits=(-0.25, 1), ax=ax)
        ax.set_title(f"One place, {basis} basis")
        rows.append({"basis": basis, "peak": found.max(), "deepest_side_lobe": found.min()})

    # Three neighbouring dimensions are one grid cell. Show the finest of the first twenty.
    memory = SpatialMemory({"it": (0, 0)}, basis="hexagonal", dimensions=60, slots=64)
    line = np.linspace(*EXTENT[:2], resolution)
    places = memory.encode(np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2))
    cells = np.cos(2 * np.pi / 64 * places).reshape(resolution, resolution, 20, 3).mean(axis=3)
    finest = np.abs(np.diff(cells, axis=0)).sum(axis=(0, 1)).argmax()
    plots.similarity_map(cells[..., finest], EXTENT, ax=last)
    last.set_title("Three of its dimensions")
    return figure, rows


def main():
    options = arguments(__doc__)
    bases, rows = draw_bases(15 if options.quick else 71)
    write_rows(options.out / "value_codes.csv", rows)
    plots.write_figure(options.out / "hexagonal_basis.png", bases, dpi=90)
    plots.write_figure(options.out / "value_codes.png", draw_codes(), dpi=90)


if __name__ == "__main__":
    main()
