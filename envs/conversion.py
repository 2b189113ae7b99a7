"""Lets plans and instances pass through Gymnasium's `NumpyToTorch` and its kin, which know only numbers."""

import functools
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from ..core.bundled import bundled_names
from ..core.instance import Instance
from ..core.plan import Plan


@functools.cache
def register_pass_through() -> None:
    """Teach Gymnasium this package's values. Every other value is converted as it was before."""
    try:
        from gymnasium.wrappers.array_conversion import array_conversion
    except (ImportError, gymnasium.error.DependencyNotInstalled):
        return  # the wrappers need a package that is optional
    for value_type in (Plan, Instance, str, np.ndarray):
        usual = array_conversion.dispatch(value_type)
        array_conversion.register(value_type, functools.partial(_convert, usual))


def _convert(usual: Callable[..., Any], value: Any, *arguments: Any, **keywords: Any) -> Any:
    if _is_ours(value):
        return value
    return usual(value, *arguments, **keywords)


def _is_ours(value: object) -> bool:
    if isinstance(value, str):
        return value in bundled_names()
    if isinstance(value, dict):  # a vector environment's final observation
        return "depot_heading" in value
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(_is_ours, value.flat))
    return isinstance(value, Plan | Instance)
