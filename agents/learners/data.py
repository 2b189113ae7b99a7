"""The instances that a policy trains on, and those that it is validated on."""

import hashlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from ...core.errors import InputError
from ...core.instance import Instance
from ...core.instance_json import instance_json
from ...envs.datasets import DrawInstance, check_not_an_environment
from ...envs.generator import InstanceGenerator
from ...envs.streams import HeldOut
from .torch_data import FORMS, instances_of_batch, instances_of_dataset

Source = InstanceGenerator | Sequence[Instance] | DrawInstance
HELD_OUT_BATCH = 8
_MOST_HELD_OUT = 0.1  # of a list
_SIZES_SAMPLED = 64
_log = logging.getLogger(__name__)


class TrainingData:
    """The source of a run's instances, with those that are held out from it.

    A list's last instances are kept for validation. Other sources draw new ones for it.
    `settings` are the radius, vehicles and headings that bare points are given.
    """

    def __init__(self, source: Any, validation_count: int, settings: dict[str, Any] | None = None) -> None:
        self.settings = settings or {}
        self.source = _as_source(source, self.settings)
        self.validation_count = validation_count
        if isinstance(self.source, Sequence):
            count = len(self.source)
            most_held_out = int(_MOST_HELD_OUT * count)
            self.validation_count = max(1, min(validation_count, most_held_out))
            self._training_count = max(1, count - self.validation_count)
            if count == 1:
                _log.warning("there is one instance, so it serves both for training and for validation")

    def draw(self, random: np.random.Generator, count: int) -> list[Instance]:
        """Return `count` random instances to train on."""
        source = self.source
        if isinstance(source, InstanceGenerator):
            return source.draw(random, count)
        if isinstance(source, Sequence):
            indices = random.integers(self._training_count, size=count).tolist()
            return [source[index] for index in indices]
        return [source(random) for _ in range(count)]

    def draw_one(self, random: np.random.Generator) -> Instance:
        """Return one random instance to train on."""
        return self.draw(random, 1)[0]

    def held_out(self, stream: HeldOut, first: int) -> tuple[list[Instance], np.random.Generator]:
        """Return the batch that begins with this held-out instance, and random numbers for its episodes."""
        random = stream.random(first)
        end = min(first + HELD_OUT_BATCH, self.validation_count)
        numbers = range(first, end)
        if isinstance(self.source, Sequence):
            last = len(self.source) - 1
            return [self.source[last - number] for number in numbers], random
        return self.draw(random, len(numbers)), random

    @property
    def held_out_batches(self) -> range:
        """The number of each held-out batch's first instance."""
        return range(0, self.validation_count, HELD_OUT_BATCH)

    def validation_instances(self) -> Iterator[Instance]:
        """Yield the instances that a validation plays."""
        for first in self.held_out_batches:
            instances, _ = self.held_out(HeldOut.VALIDATION, first)
            yield from instances

    def validation_digest(self) -> str:
        """Return a digest that changes with the validation instances, whatever their source is called."""
        digest = hashlib.sha256()
        for instance in self.validation_instances():
            digest.update(str(instance_json(instance, 2)).encode())
        return digest.hexdigest()

    def size(self, name: str) -> int | list[int]:
        """Return the number of "targets" or of "vehicles", or their range if a sample of the data varies."""
        if isinstance(self.source, InstanceGenerator):
            return getattr(self.source, name)
        sample = self.draw(np.random.default_rng(0), _SIZES_SAMPLED)
        if name == "targets":
            sizes = {instance.target_count for instance in sample}
        else:
            sizes = {instance.vehicles for instance in sample}
        if len(sizes) == 1:
            return sizes.pop()
        return [min(sizes), max(sizes)]


def _as_source(data: Any, settings: dict[str, Any]) -> Source:
    """Turn any form of data that a `Learner` takes into a generator, a list or a function that draws."""
    check_not_an_environment(data)
    if isinstance(data, InstanceGenerator):
        return replace(data, **settings) if settings else data
    if isinstance(data, np.ndarray | Tensor | Mapping):
        return instances_of_batch(data, settings)
    if isinstance(data, DataLoader | Dataset | Sequence) and not isinstance(data, str):
        return instances_of_dataset(data, settings)
    if not callable(data):
        raise InputError(f"the data must be {FORMS}, not a {type(data).__name__}")

    def draw(random: np.random.Generator) -> Instance:
        drawn = data(random)
        check_not_an_environment(drawn)
        return instances_of_dataset([drawn], settings)[0]

    return draw
