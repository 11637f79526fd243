"""Facts stored one by one in an accumulator, and recalled by their cues."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Any, Unpack

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError, counted, warn
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.operations.accumulate import accumulate
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.permute import permute
from qfhrr_snn.workloads.capacity import advice, noise, round_size
from qfhrr_snn.workloads.expansion import bundle_gain
from qfhrr_snn.workloads.user_data import Sizes, checked_run, codebook, label, labelled

_RESERVED = ("fact_cue", "fact_answer", "question", "memory", "reply")
_CROWDED, _ADVISED = 0.01, 0.001  # the chance of a wrong reply


class QuestionAnswering:
    """Facts stored one by one and recalled by their cues; an unknown cue gets no answer.

    Each fact arrives in a sample of its own, and an accumulator adds `cue * permute(answer)`. A
    question is unbound from that sum, and a cleanup with a threshold names the answer or is silent.

    Args:
        facts: {cue: answer}, or a list of such pairs. Answers may repeat, and may be cues too.
        threshold: The least similarity that counts as an answer. By default it is half of what
            is expected of a stored one.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Attributes:
        circuit: It has the inputs `fact_cue`, `fact_answer` and `question`, and the cleanup
            output `reply`. Its samples store each fact, and then ask for each.
        threshold: The threshold in use.

    Raises:
        ValueError: If there is no fact, a cue repeats, the threshold is no finite number, or a
            name is that of a signal of this circuit.

    Warns:
        QfhrrWarning: If D is too small for the facts. It names a D that is large enough.

    Example:
        >>> memory = QuestionAnswering({"France": "Paris", "Peru": "Lima", "pi": 3.14})
        >>> memory.ask(["Peru", "pi", "Atlantis"])
        ['Lima', 3.14, None]
    """

    @memory_guard
    def __init__(
        self,
        facts: Mapping[Any, Any] | Iterable[tuple[Any, Any]],
        *,
        threshold: float | None = None,
        **sizes: Unpack[Sizes],
    ) -> None:
        self._facts = labelled(facts, "the facts")
        self._answers = {label(answer): answer for answer in self._facts.values()}
        self.circuit = circuit = Circuit(**sizes)
        signal = bundle_gain(1 / len(self._facts), circuit.slots)
        self.threshold = round(signal / 2, 4) if threshold is None else threshold

        codebook(circuit, self._facts, _RESERVED)
        book = codebook(circuit, self._facts.values(), _RESERVED)
        # Binding commutes, so without the permutation an answer would recall its cue.
        fact = circuit.input("fact_cue") * permute(circuit.input("fact_answer"))
        heard = circuit.signal("memory", accumulate(fact)) / circuit.input("question")
        circuit.output("reply", cleanup(permute(heard, -1), book, threshold=self.threshold))
        for name, row in self._inputs(list(self._facts)).items():
            circuit.samples[name] = [each and circuit[each] for each in row]
        circuit.expected["reply"] = [None] * len(self._facts) + [*map(label, self._facts.values())]
        circuit.description = f"Question answering on {counted(len(self._facts), 'fact')}"
        self._warn_if_crowded(signal)

    @memory_guard
    def ask(self, cues: Iterable[Any], engine: str = "event") -> list[Any]:
        """Store the facts and then put questions, all in one run.

        Args:
            cues: A list of cues. One that is in no fact enters as a symbol like any other.
            engine: The engine that runs the network.

        Returns:
            For each cue, its answer as it was given, or None if the cleanup stayed silent.

        Raises:
            ValueError: If `cues` is no list.
            QfhrrError: If the spikes differ from the integer reference.
        """
        if isinstance(cues, str) or not isinstance(cues, Iterable):
            raise BadValueError(f"cues must be a list. For one question, give [{cues!r}].")
        asked = [ascii(name) if name in _RESERVED else name for name in map(label, cues)]
        circuit = self.circuit.resized()
        codebook(circuit, asked, ())
        run = checked_run(circuit, self._inputs(asked), engine)
        return [n and self._answers[n] for n in run.winner_names["reply"][len(self._facts) :]]

    def _inputs(self, questions: list[str]) -> dict[str, list[str | None]]:
        before, after = [None] * len(self._facts), [None] * len(questions)
        return {
            "fact_cue": [*self._facts, *after],
            "fact_answer": [*map(label, self._facts.values()), *after],
            "question": [*before, *questions],
        }

    def _warn_if_crowded(self, signal: float) -> None:
        """Estimate how often some candidate's noise passes the default threshold."""
        dimensions, slots = self.circuit.dimensions, self.circuit.slots

        def risk(size: int) -> float:
            return 1 - NormalDist(0, noise(size, slots)).cdf(signal / 2) ** len(self._answers)

        if risk(dimensions) > _CROWDED:
            warn(
                f"these facts are too many for D = {dimensions}: halfway between silence and an "
                f"answer, a threshold lets an estimated {math.ceil(100 * risk(dimensions))}% of "
                f"unknown cues through. {advice(round_size(lambda size: risk(size) <= _ADVISED))}"
            )
