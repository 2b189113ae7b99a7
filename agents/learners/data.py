"""The instances that a policy trains on, and those that it is validated on."""

import logging
from collections.abc import Sequence

import numpy as np

from ...core.errors import InputError
from ...core.instance import Instance
from ...envs.datasets import DrawInstance, check_not_an_environment
from ...envs.generator import InstanceGenerator

Source = InstanceGenerator | Sequence[Instance] | DrawInstance
_MOST_HELD_OUT = 0.1  # of a list
_SIZES_SAMPLED = 64
_log = logging.getLogger(__name__)


class TrainingData:
    """A list's last instances are kept for validation. Other sources draw new ones for it."""

    def __init__(self, source: Source, validation_count: int) -> None:
        check_not_an_environment(source)
        self.source = source
        self.validation_count = validation_count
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
        for instance in instances:
            check_not_an_environment(instance)
            if not isinstance(instance, Instance):
                raise InputError("the function that draws the training data must return an Instance")
        return instances

    def draw_one(self, random: np.random.Generator) -> Instance:
        return self.draw(random, 1)[0]

    def validation(self, random: np.random.Generator, first: int, most: int) -> list[Instance]:
        """Return up to `most` of them from the `first` on. `random` must have drawn those before."""
        numbers = range(first, min(first + most, self.validation_count))
        if isinstance(self.source, Sequence):
            return [self.source[len(self.source) - 1 - number] for number in numbers]
        return self.draw(random, len(numbers))

    def size(self, name: str) -> int | list[int]:
        """Return the number of "targets" or of "vehicles", or their range if a sample of the data varies."""
        if isinstance(self.source, InstanceGenerator):
            return getattr(self.source, name)
        sample = self.draw(np.random.default_rng(0), _SIZES_SAMPLED)
        sizes = {instance.target_count if name == "targets" else instance.vehicles for instance in sample}
        if len(sizes) == 1:
            return sizes.pop()
        return [min(sizes), max(sizes)]
