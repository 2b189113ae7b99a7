"""The runs of a sweep, named by the settings in which they differ."""

from collections import Counter
from dataclasses import replace
from typing import Any

from .cells import SweepPoint, Variant

# These say where and when a run took place, and not what it learned.
_NOT_SETTINGS = ("seed", "out", "resume", "logger", "run_id", "job", "job_began", "policy")


def named_by_settings(method: str, variants: list[Variant], configs: list[dict[str, Any]]) -> list[Variant]:
    """Label each variant by the swept settings and the seed in its checkpoint's config."""
    settings = [_flattened(config) for config in configs]
    swept = _swept_keys(settings)
    named = []
    for variant, values, config in zip(variants, settings, configs, strict=True):
        swept_values = tuple((key, values.get(key, "default")) for key in swept)
        point = SweepPoint(method, swept_values)
        label = f"{point.label} seed={config.get('seed')}"
        named.append(replace(variant, label=label, sweep_point=point))

    # A repeat of one seed would shrink the error, so each such run keeps its label and is not pooled.
    counts = Counter(variant.label for variant in named)
    for index, original in enumerate(variants):
        if counts[named[index].label] > 1:
            named[index] = replace(original, sweep_point=SweepPoint(original.label, ()))
    return named


def _flattened(config: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Return a config's settings as text, by their dotted names."""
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
    """Return the value as a user would type it. It is only shown, so it needs no quotes."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    return str(value)


def _swept_keys(settings: list[dict[str, str]]) -> list[str]:
    """Return the keys in which the runs differ."""

    def count_of_values(*keys: str) -> int:
        combinations = set()
        for values in settings:
            combinations.add(tuple(values.get(key) for key in keys))
        return len(combinations)

    def comes_with_the_name(key: str) -> bool:
        if key == "config.name" or not key.startswith("config."):
            return False
        return count_of_values("config.name", key) == count_of_values("config.name")

    every_key: dict[str, str] = {}
    for values in settings:
        every_key |= values
    swept = [key for key in every_key if count_of_values(key) > 1]
    if "config.name" not in swept:
        return swept
    # What came with a config's name was not swept by itself.
    return [key for key in swept if not comes_with_the_name(key)]
