"""Instances from points in torch's usual forms: arrays, tensors, datasets, loaders and their batches."""

import functools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, default_collate

from ...core.errors import InputError
from ...core.instance import Instance
from ...envs.datasets import LazyInstances
from ...envs.point_arrays import KEYS, instances_of_arrays

FORMS = (
    "an InstanceGenerator, a list of instances, a function that draws one, "
    "or points [instance, point, xy] as an array, a Dataset or a DataLoader"
)
_log = logging.getLogger(__name__)


def instances_of_dataset(data: Any, settings: dict[str, Any]) -> Sequence[Instance]:
    """`data` is a loader, a dataset or a list, whose items are instances or their points."""
    dataset = data.dataset if isinstance(data, DataLoader) else data
    if isinstance(dataset, IterableDataset) or not hasattr(dataset, "__len__"):
        raise InputError("a dataset with no length cannot be drawn from: give its loader to Trainer.fit")
    indices: Sequence[int] = range(len(dataset))
    if isinstance(data, DataLoader):
        batches = data.batch_sampler or ([index] for index in data.sampler)
        indices = sorted({int(index) for batch in batches for index in batch})  # a sampler may take only some
    if not indices:
        raise InputError("the training data must hold at least one Instance")

    def make(position: int) -> Instance:
        item = dataset[indices[position]]
        return instances_of_batch([item] if isinstance(item, Instance) else _as_batch(item), settings)[0]

    make(0)  # a fault shows before training begins
    return LazyInstances(len(indices), make)


def _as_batch(item: Any) -> Any:
    if isinstance(item, Mapping) or (isinstance(item, tuple) and len(item) == 1):
        return default_collate([item])
    return _as_array(item)[None]


def instances_of_batch(batch: Any, settings: dict[str, Any]) -> Sequence[Instance]:
    """A batch is a list of instances, points [instance, point, xy], or a mapping with those as `locs`."""
    if isinstance(batch, list | tuple) and batch and isinstance(batch[0], Instance):
        return [replace(instance, **settings) for instance in batch] if settings else batch
    if isinstance(batch, list | tuple) and len(batch) == 1 and isinstance(batch[0], Tensor):
        batch = batch[0]  # of a TensorDataset
    if not isinstance(batch, Mapping):
        batch = {"locs": batch}
    keys = list(batch.keys())
    if "locs" not in keys:
        raise InputError(f"the data needs the key locs, and has {', '.join(map(str, keys[:10])) or 'none'}")
    for key in keys:
        if key not in KEYS:
            _note_once(f"the data's key {key} is not read")
    arrays = {key: _as_array(batch[key]) for key in keys if key in KEYS}
    return instances_of_arrays(arrays, "data", "", settings)


@functools.cache
def _note_once(note: str) -> None:
    _log.warning("%s", note)


def _as_array(values: Any) -> np.ndarray:
    if isinstance(values, Tensor):
        return values.detach().cpu().double().numpy()
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"the data must be {FORMS}, and it holds a {type(values).__name__}") from None
