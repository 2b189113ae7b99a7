"""Lets plans and instances pass through Gymnasium's `NumpyToTorch` and its kin, which know only numbers."""

from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np

from ..core.instance import Instance
from ..core.plan import Plan


def register_pass_through() -> None:
    """Only values that Gymnasium would raise on are affected."""
    # The wrappers need a package that is optional. Without it, there is nothing to register with.
    with suppress(ImportError, gymnasium.error.DependencyNotInstalled):
        from gymnasium.wrappers.array_conversion import array_conversion

        usual = array_conversion.dispatch(np.ndarray)

        def convert_array(array: np.ndarray, *arguments: Any, **keywords: Any) -> Any:
            return array if array.dtype == object else usual(array, *arguments, **keywords)

        array_conversion.register(np.ndarray, convert_array)
        for kind in (Plan, Instance, str):
            array_conversion.register(kind, lambda value, *_, **__: value)
