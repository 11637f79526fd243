"""The event engine: phasor neurons a cycle at a time, threshold neurons many ticks at a time."""

from qfhrr_snn.engines import Job
from qfhrr_snn.network import Activity


def run(job: Job) -> Activity:
    if job.network.is_stock:
        from qfhrr_snn.engines.event.stock.blocks import run_blocks

        return run_blocks(job)
    from qfhrr_snn.engines.event.stepper import run_cycles

    return run_cycles(job)
