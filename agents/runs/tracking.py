"""Weights & Biases, for runs that ask for it."""

import os
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import WandbLogger

from ...core.errors import InputError


def wandb_logger(out: Path, config: dict[str, Any], run_id: str) -> WandbLogger:
    """Return a logger that is already connected. An id that W&B knows continues that run."""
    import wandb  # slow to import

    project = os.environ.get("WANDB_PROJECT") or "dubins-mtsp"
    logger = WandbLogger(project=project, id=run_id, save_dir=out, config=config, allow_val_change=True)
    # Lightning always passes this retired setting, and W&B warns of it.
    getattr(logger, "_wandb_init", {}).pop("anonymous", None)
    try:
        logger.experiment  # noqa: B018  (the first use connects)
    except wandb.Error as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        raise InputError(f"W&B cannot start ({cause}): run wandb login, or set WANDB_MODE=offline") from None
    return logger
