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
    """Return the instances of a loader, a dataset or a list, whose items are instances or their points."""
    dataset = data.dataset if isinstance(data, DataLoader) else data
    if isinstance(dataset, IterableDataset) or not hasattr(dataset, "__len__"):
        raise InputError("a dataset with no length cannot be drawn from: give its loader to Trainer.fit")

    indices: Sequence[int] = range(len(dataset))
    if isinstance(data, DataLoader):
        indices = _sampled_indices(data)
    if not indices:
        raise InputError("the training data must hold at least one Instance")

    def make(position: int) -> Instance:
        batch = _as_batch(dataset[indices[position]])
        return instances_of_batch(batch, settings)[0]

    make(0)  # a fault shows before training begins
    return LazyInstances(len(indices), make)


def _sampled_indices(loader: DataLoader) -> list[int]:
    """Return the indices of the items that the loader gives, since its sampler may take only some."""
    indices: set[int] = set()
    if loader.batch_sampler:
        for batch in loader.batch_sampler:
            indices.update(map(int, batch))
    else:
        indices.update(map(int, loader.sampler))
    return sorted(indices)


def _as_batch(item: Any) -> Any:
    """Return a batch that holds only this item of a dataset."""
    if isinstance(item, Instance):
        return [item]
    is_of_tensor_dataset = isinstance(item, tuple) and len(item) == 1
    if isinstance(item, Mapping) or is_of_tensor_dataset:
        return default_collate([item])
    return _as_array(item)[None]


def instances_of_batch(batch: Any, settings: dict[str, Any]) -> Sequence[Instance]:
    """Return the instances of a batch.

    That is a list of instances, points [instance, point, xy], or a mapping with those as `locs`.
    """
    if isinstance(batch, list | tuple) and batch:
        if isinstance(batch[0], Instance):
            if not settings:
                return batch
            return [replace(instance, **settings) for instance in batch]
        if len(batch) == 1 and isinstance(batch[0], Tensor):
            batch = batch[0]  # of a TensorDataset
    if not isinstance(batch, Mapping):
        batch = {"locs": batch}

    keys = list(batch.keys())
    if "locs" not in keys:
        found = ", ".join(map(str, keys[:10])) or "none"
        raise InputError(f"the data needs the key locs, and has {found}")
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
