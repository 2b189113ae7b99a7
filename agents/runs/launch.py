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
    # torchrun numbers its processes itself, also within a Slurm task.
    is_elastic = TorchElasticEnvironment.detect()
    names = ("RANK",) if is_elastic else ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID")
    return all(os.environ.get(name, "0") == "0" for name in names)


def chosen_accelerator(wanted: str, devices: int) -> str:
    """Return Lightning's name for where `devices` processes run. Only "auto" falls back to the CPU."""
    counts = {"cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available())}
    # Apple's GPUs are untested and have no float64, so they are used only on request.
    kinds = {"auto": ["cuda"], "gpu": counts, "cpu": ()}.get(wanted, [wanted])
    for kind in kinds:
        if counts[kind] >= devices:
            return kind
    found = max((counts[kind] for kind in kinds), default=0)
    if wanted not in ("auto", "cpu"):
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
    if nodes > 1 and not any(name in os.environ for name in _LAUNCHERS):
        raise InputError(
            f"nodes={nodes} would wait for other machines: start it by torchrun or srun, or give nodes=1"
        )


def cores_per_process(devices: int) -> int:
    cores = available_cores()
    if not SLURMEnvironment.detect() or TorchElasticEnvironment.detect():
        return max(1, cores // devices)
    # srun starts the processes, and may have bound each to its share already.
    on_node = int(os.environ.get("SLURM_CPUS_ON_NODE", os.cpu_count() or cores))
    return max(1, min(cores, int(os.environ.get("SLURM_CPUS_PER_TASK", on_node // devices))))


def job_key(overrides: Sequence[str]) -> str | None:
    """Return a key for this command in this Slurm job, which stays the same when the job is requeued."""
    job = os.environ.get("SLURM_JOB_ID")
    return job and f"job{job}-{hashlib.sha256(repr(list(overrides)).encode()).hexdigest()[:6]}"


def is_requeued() -> bool:
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def requeue() -> None:
    job = os.environ["SLURM_JOB_ID"]
    try:
        subprocess.run(["scontrol", "requeue", job], check=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        _log.warning("the job %s could not be requeued: %s", job, error)
