"""Where a run's processes are: their devices, their share of the cores, and Slurm's requeueing."""

import hashlib
import logging
import os
import subprocess
from collections.abc import Sequence

import torch
from lightning.pytorch.plugins.environments import SLURMEnvironment, TorchElasticEnvironment

from ...core.compiled.threads import available_cores
from ...core.errors import InputError

_LAUNCHERS = ("WORLD_SIZE", "NODE_RANK", "SLURM_NTASKS", "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "LSB_JOBID")
_log = logging.getLogger(__name__)


def is_first_process() -> bool:
    """Tell whether this is the process that writes the run's files."""
    # torchrun numbers its processes itself, also within a Slurm task.
    is_elastic = TorchElasticEnvironment.detect()
    names = ("RANK",) if is_elastic else ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID")
    return all(os.environ.get(name, "0") == "0" for name in names)


def chosen_accelerator(wanted: str, devices: int) -> str:
    """Return Lightning's name for where `devices` processes run. Only "auto" falls back to the CPU."""
    if wanted == "cpu":
        return "cpu"
    if wanted == "auto":
        kinds = ["cuda"]  # Apple's GPUs are untested and have no float64, so they are used only on request
    elif wanted == "gpu":
        kinds = ["cuda", "mps"]
    else:
        kinds = [wanted]

    counts = {"cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available())}
    for kind in kinds:
        if counts[kind] >= devices:
            return kind

    found = max(counts[kind] for kind in kinds)
    if wanted != "auto":
        raise InputError(
            f"accelerator={wanted} with devices={devices} needs more GPUs than the {found} found: "
            "lower devices, or give accelerator=cpu"
        )
    if found and is_first_process():
        _log.warning(
            "devices=%d is more than the GPUs here (%d), so training runs on the CPU", devices, found
        )
    return "cpu"


def check_launched(nodes: int) -> None:
    """Raise if several machines are asked for, and no launcher has started them."""
    if nodes > 1 and not any(name in os.environ for name in _LAUNCHERS):
        raise InputError(
            f"nodes={nodes} would wait for other machines: start it by torchrun or srun, or give nodes=1"
        )


def cores_per_process(devices: int) -> int:
    """Return each process's share of this machine's cores."""
    cores = available_cores()
    if not SLURMEnvironment.detect() or TorchElasticEnvironment.detect():
        return max(1, cores // devices)
    # srun starts the processes, and may have bound each to its share already.
    on_node = int(os.environ.get("SLURM_CPUS_ON_NODE", os.cpu_count() or cores))
    per_task = int(os.environ.get("SLURM_CPUS_PER_TASK", on_node // devices))
    return max(1, min(cores, per_task))


def job_key(overrides: Sequence[str]) -> str | None:
    """Return a key for this command in this Slurm job, which stays the same when the job is requeued."""
    job = os.environ.get("SLURM_JOB_ID")
    if not job:
        return job
    digest = hashlib.sha256(repr(list(overrides)).encode()).hexdigest()
    return f"job{job}-{digest[:6]}"


def is_requeued() -> bool:
    """Tell whether Slurm has started this job before."""
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def requeue() -> None:
    """Ask Slurm to start this job again. A failure only gets a note."""
    job = os.environ["SLURM_JOB_ID"]
    try:
        subprocess.run(["scontrol", "requeue", job], check=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        _log.warning("the job %s could not be requeued: %s", job, error)
