"""The integer reference that spikes are checked against, and complex FHRR beside it as `fhrr`.

Vectors are integer arrays with the dimensions on the last axis; leading axes broadcast. Results are
int16. A masked entry is a missing value, and a result with missing values is a masked array.

>>> from qfhrr_snn import reference
>>> reference.bind([1, 15], [2, 2], slots=16).tolist()
[3, 1]
>>> reference.bundle([[0, 1], [2, 1], [1, 9]], slots=16).tolist()
[1, 1]
"""

from qfhrr_snn.reference import fhrr
from qfhrr_snn.reference.circuits import evaluate, evaluate_fhrr, sample_inputs
from qfhrr_snn.reference.operations import (
    accumulate,
    bind,
    bundle,
    cleanup,
    condition,
    gate,
    inverse,
    permute,
    power,
    previous,
    quantize,
    similarity,
    soft_cleanup,
    tables,
    to_complex,
    unbind,
    winner,
)

__all__ = [
    "accumulate",
    "bind",
    "bundle",
    "cleanup",
    "condition",
    "evaluate",
    "evaluate_fhrr",
    "fhrr",
    "gate",
    "inverse",
    "permute",
    "power",
    "previous",
    "quantize",
    "sample_inputs",
    "similarity",
    "soft_cleanup",
    "tables",
    "to_complex",
    "unbind",
    "winner",
]
