"""Which K? Sweeps of a circuit or a table over sizes, faults and substrates.

`sweep` measures every point and returns a `Study`; `load_study` reads one back from its folder.
`predict` and `bind_fidelity` are the closed forms that the measurements are drawn against.
"""

from qfhrr_snn.study.findings import Recommendation
from qfhrr_snn.study.result import Study, load_study
from qfhrr_snn.study.sweep_runner import sweep
from qfhrr_snn.study.theory import Prediction, bind_fidelity, predict

__all__ = [
    "Prediction",
    "Recommendation",
    "Study",
    "bind_fidelity",
    "load_study",
    "predict",
    "sweep",
]
