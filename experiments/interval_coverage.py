"""How often a sweep's interval for an accuracy covers the true one, on simulated seeds."""

from itertools import product

import numpy as np
from common import arguments
from measuring import write_rows

from qfhrr_snn.study.statistics import Estimate

ACCURACIES, ANSWERS = (0.5, 0.9, 0.94, 0.99), (2, 12, 100, 450)


def coverage(random, correlation, truth, answers, seeds, studies):
    """Each seed has an accuracy of its own, from a beta distribution around the true one."""
    own = np.full((studies, seeds), truth)
    if correlation:
        weight = 1 / correlation - 1
        own = random.beta(truth * weight, (1 - truth) * weight, own.shape)
    shares = (random.binomial(answers, own) / answers).tolist()
    low, high = np.transpose([Estimate.of(row, answers).ends() for row in shares])
    return np.mean((low <= truth) & (truth <= high))


def main():
    options = arguments(__doc__)
    random, studies, rows = np.random.default_rng(0), 20 if options.quick else 2000, []
    for correlation, seeds in product((0, 0.02, 0.1, 0.3), (1, 3, 10, 30)):
        settings = product(ACCURACIES, ANSWERS)
        found = [coverage(random, correlation, *setting, seeds, studies) for setting in settings]
        summary = {"mean": np.mean(found), "least": min(found)}
        rows.append({"correlation": correlation, "seeds": seeds, **summary})
    write_rows(options.out / "interval_coverage.csv", rows)


if __name__ == "__main__":
    main()
