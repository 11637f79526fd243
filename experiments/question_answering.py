"""How many facts are recalled after they were stored one by one, and how many cues fool it."""

import warnings

import numpy as np
from common import arguments
from measuring import column, slots_axis, spiking, write_rows

import qfhrr_snn as qs
from qfhrr_snn import plots
from qfhrr_snn.workloads import QuestionAnswering

UNKNOWN = [f"unknown {n}" for n in range(20)]


def by_a_state(facts, seed):
    """Count the facts that a state recalls if it is bundled with each in turn."""
    circuit = qs.Circuit(seed=seed)
    book = [circuit.symbol(name) for name in facts.values()]
    for cue in facts:
        circuit.symbol(cue)
    memory = circuit.state("memory", circuit.symbol("nothing", np.ma.masked_all(1024, int)))
    circuit.update(memory, memory + circuit.input("cue") * circuit.input("answer"))
    circuit.output("reply", qs.cleanup(memory / circuit.input("question"), book))
    pause = [None] * len(facts)
    told = {"cue": [*facts, *pause], "answer": [*facts.values(), *pause]}
    replies = spiking(circuit, {**told, "question": [*pause, *facts]}).winner_names["reply"]
    return np.sum(np.array(replies[len(facts) :]) == list(facts.values()))


def measure(count, seeds):
    facts = {f"cue {n}": f"answer {n}" for n in range(count)}
    replies = np.array([QuestionAnswering(facts, seed=s).ask([*facts, *UNKNOWN]) for s in seeds])
    return {
        "facts": count,
        "seeds": len(seeds),
        "recalled": np.mean(replies[:, :count] == list(facts.values())),
        "unknown_answered": np.mean(replies[:, count:].astype(bool)),
        "recalled_by_a_state": np.mean([by_a_state(facts, seed) for seed in seeds]) / count,
    }


def draw_similarities(ax):
    """Show each question's similarity to every answer, in the shipped circuit."""
    circuit = qs.load_circuit("question_answering")
    heard, *book = circuit["capital"].operands
    for number, city in enumerate(book):
        circuit.output(f"like {number}", qs.similarity(heard, city))
    run = spiking(circuit)
    values = np.array([run.outputs[f"like {number}"][20:] for number in range(len(book))])
    winners = run.winners["capital"][20:]
    won = np.flatnonzero(winners >= 0)
    ax.plot(values.T, ".", color="0.7")
    ax.plot(won, values[winners[won], won], "o", color=plots.COLORS[0], label="the winner")
    ax.axhline(0.1, color="0.2", linestyle="--", linewidth=1, label="threshold")
    asked = [cue.settings["name"] for cue in circuit.samples["question"][20:]]
    ax.set_xticks(range(len(asked)), asked, rotation=90)
    ax.set(title="20 capitals, and one unknown country", ylabel="similarity to each city")
    ax.set_ylim(top=0.32)
    ax.legend(frameon=False, ncols=2, loc="upper center")


def main():
    options = arguments(__doc__)
    warnings.filterwarnings("ignore", "these facts are too many", qs.QfhrrWarning)  # as measured
    counts, seeds = ((5, 20), [0]) if options.quick else ((5, 10, 20, 40, 80), range(20))
    rows = [measure(count, seeds) for count in counts]
    write_rows(options.out / "question_answering.csv", rows)
    figure, (left, right) = plots.new_figure(1, 2, size=(10.5, 3.7))
    draw_similarities(left)
    labels = {
        "recalled": "recalled: accumulator",
        "recalled_by_a_state": "recalled: state",
        "unknown_answered": "unknown cues answered",
    }
    for (name, label), color, mark in zip(labels.items(), plots.COLORS, "os^", strict=False):
        right.plot(counts, 100 * np.array(column(rows, name)), f"{mark}-", color=color, label=label)
    slots_axis(right, counts)
    right.set(title="D = 1024, K = 16", xlabel="facts stored", ylabel="%")
    right.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 0.07))
    plots.write_figure(options.out / "question_answering.png", figure, dpi=90)


if __name__ == "__main__":
    main()
