"""The instances that a policy trains on, and those that it is validated on."""

import logging
from collections.abc import Callable, Sequence

import numpy as np

from ...core.errors import InputError
from ...core.instance import Instance
from ...envs.generator import InstanceGenerator

Source = InstanceGenerator | Sequence[Instance] | Callable[[np.random.Generator], Instance]
_MOST_HELD_OUT = 0.1  # of a list
_log = logging.getLogger(__name__)


class TrainingData:
    """A list's last instances are kept for validation. Other sources draw new ones for it."""

    def __init__(self, source: Source, validation_count: int) -> None:
        self.source, self.validation_count = source, validation_count
        if isinstance(source, Sequence):
            if not source or not isinstance(source[0], Instance):
                raise InputError("the training data must hold at least one Instance")
            self.validation_count = max(1, min(validation_count, int(_MOST_HELD_OUT * len(source))))
            self._training_count = max(1, len(source) - self.validation_count)
            if len(source) == 1:
                _log.warning("there is one instance, so it serves both for training and for validation")

    def draw(self, random: np.random.Generator, count: int) -> list[Instance]:
        source = self.source
        if isinstance(source, InstanceGenerator):
            return source.draw(random, count)
        if isinstance(source, Sequence):
            return [source[index] for index in random.integers(self._training_count, size=count).tolist()]
        instances = [source(random) for _ in range(count)]
        if not all(isinstance(instance, Instance) for instance in instances):
            raise InputError("the function that draws the training data must return an Instance")
        return instances

    def validation(self, random: np.random.Generator, first: int, most: int) -> list[Instance]:
        """Up to `most` of them from the `first` on, if `random` has drawn those before."""
        numbers = range(first, min(first + most, self.validation_count))
        if isinstance(self.source, Sequence):
            return [self.source[len(self.source) - 1 - number] for number in numbers]
        return self.draw(random, len(numbers))

    def size(self, name: str) -> int | list[int]:
        """The number of "targets" or of "vehicles", or their range if a sample of the data varies."""
        if isinstance(self.source, InstanceGenerator):
            return getattr(self.source, name)
        sample = self.draw(np.random.default_rng(0), 64)
        sizes = {instance.target_count if name == "targets" else instance.vehicles for instance in sample}
        return sizes.pop() if len(sizes) == 1 else [min(sizes), max(sizes)]
