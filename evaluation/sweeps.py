"""The runs of a sweep, named by the settings in which they differ."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.helpers.natural_order import in_natural_order
from .cells import SweepPoint, Variant

# These say where and when a run took place, and not what it learned.
_NOT_SETTINGS = ("seed", "out", "resume", "logger", "run_id", "job", "job_began", "policy")
_log = logging.getLogger(__name__)


def checkpoints_of_sweep(folder: Path) -> list[Path]:
    """Return the best.ckpt of each run in the folder's subfolders."""
    checkpoints = []
    for run in in_natural_order(folder.iterdir()):
        if run.name.startswith("earlier-"):
            continue
        if (run / "best.ckpt").is_file():
            checkpoints.append(run / "best.ckpt")
        elif run.is_dir() and run.name.isdecimal():
            _log.warning("the run %s has no best.ckpt, so it is left out", run)
    return checkpoints


def named_by_settings(method: str, variants: list[Variant], configs: list[dict[str, Any]]) -> list[Variant]:
    """Each variant runs the method with the checkpoint that has this config."""
    settings = [_flattened(config) for config in configs]
    swept = _swept_keys(settings)
    named = []
    for variant, values, config in zip(variants, settings, configs, strict=True):
        point = SweepPoint(method, tuple((key, values.get(key, "default")) for key in swept))
        named.append(replace(variant, label=f"{point.label} seed={config.get('seed')}", sweep_point=point))
    counts = Counter(variant.label for variant in named)
    for index, variant in enumerate(named):
        if counts[variant.label] > 1:  # a repeat of one seed would shrink the error
            named[index] = replace(variants[index], sweep_point=SweepPoint(variants[index].label, ()))
    return named


def _flattened(config: dict[str, Any], prefix: str = "") -> dict[str, str]:
    values: dict[str, str] = {}
    for key, value in config.items():
        name = f"{prefix}{key}"
        if name in _NOT_SETTINGS or name.endswith("_digest"):
            continue
        if isinstance(value, dict):
            values |= _flattened(value, f"{name}.")
        else:
            values[name] = _as_typed(value)
    return values


def _as_typed(value: object) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    return str(value)


def _swept_keys(settings: list[dict[str, str]]) -> list[str]:
    def count_of_values(*keys: str) -> int:
        return len({tuple(values.get(key) for key in keys) for values in settings})

    every_key = dict.fromkeys(key for values in settings for key in values)
    swept = [key for key in every_key if count_of_values(key) > 1]
    if "config.name" not in swept:
        return swept
    # What came with a config's name was not swept by itself.
    names = count_of_values("config.name")
    implied = {
        key for key in swept if key.startswith("config.") and count_of_values("config.name", key) == names
    }
    return [key for key in swept if key == "config.name" or key not in implied]
