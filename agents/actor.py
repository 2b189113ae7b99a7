"""A policy in its episodes: from their observations to its masked logits, and from those to actions."""

import copy
from collections.abc import Iterator, Mapping, Sized
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ..core.errors import InputError
from ..envs.episodes import Episodes
from ..envs.normalization import Units, normalized, units_of
from ..envs.observations import Observation
from .policies.interface import Policy

Tensors = dict[str, Tensor]
_MOST_LOGIT = 1e30  # a policy may rule an action in or out by an infinite logit
_MOST_ENCODED_ENTRIES = 32_000_000  # in one call


class Seen(NamedTuple):
    """What the episodes showed at one step, beside their fixed part."""

    state: Observation
    action_mask: np.ndarray | None
    episodes: int
    alike: int  # so many episodes in a row showed the same


class Decision(NamedTuple):
    logits: Tensor  # [episode, *choices], and minus infinity where an action is masked
    values: Tensor | None  # [episode], from a critic


class Actor:
    """What stays the same through the episodes is normalised and encoded once."""

    def __init__(self, policy: Policy, episodes: Episodes) -> None:
        self.episodes = episodes
        self._units = units_of(episodes.fixed)
        self._first = _every(episodes.alike_at_start, episodes.observe())
        self._take(policy)

    def _take(self, policy: Policy) -> None:
        self.policy = policy
        self._device = device_of(policy)
        self._fixed = self._tensors(self.episodes.fixed, self._units)
        self._encoded = _encode(policy, self._tensors(self._first, None))
        self._encoded_by_rows: dict[int, Tensors] = {}
        entries_per_row = sum(values[0].numel() for values in self._encoded.values())
        self._most_rows = max(1, _MOST_ENCODED_ENTRIES // max(1, entries_per_row))

    def with_policy(self, policy: Policy) -> "Actor":
        """Return an actor that decides on what this one has seen, with the policy's present weights."""
        actor = copy.copy(self)
        actor._take(policy)
        return actor

    def see(self) -> Seen:
        episodes = self.episodes
        return Seen(episodes.observe_state(), episodes.action_mask(), episodes.count, episodes.alike_now)

    def observation(self, seen: Seen) -> Tensors:
        """Return new tensors for the policy, with one row for each group of episodes that are alike."""
        times = seen.episodes // seen.alike // len(self.episodes.instances)
        units = None if self._units is None else self._units.repeated(times)
        state = self._tensors(_every(seen.alike, seen.state), units)
        return state | _repeated(self._fixed, times)

    def encoded(self, rows: int) -> Tensors:
        """Return what the policy's `encode` gave, repeated to this many rows."""
        if rows not in self._encoded_by_rows:
            times = rows // _rows_of(self._first)
            self._encoded_by_rows = {rows: _repeated(self._encoded, times)}
        return self._encoded_by_rows[rows]

    def decide(self, seen: Seen) -> Decision:
        rows = seen.episodes // seen.alike
        if rows > self._most_rows and not torch.is_grad_enabled():
            logits, values = self._call_in_parts(self.observation(seen))
        else:
            logits, values = self.call(self.observation(seen) | self.encoded(rows))
        if seen.alike > 1:
            logits = logits.repeat_interleave(seen.alike, dim=0)
            values = None if values is None else values.repeat_interleave(seen.alike)
        if seen.action_mask is not None:
            is_masked = torch.from_numpy(~seen.action_mask).to(logits.device)
            logits = logits.masked_fill(is_masked, -torch.inf)
        return Decision(logits, values)

    def _call_in_parts(self, observation: Tensors) -> Decision:
        """A wide beam would otherwise need a copy of the encoding for each of its episodes at once."""
        rows = _rows_of(observation)
        times = rows // _rows_of(self._first)
        decisions = []
        for part in torch.arange(rows).split(self._most_rows):
            shown = {key: values[part] for key, values in observation.items()}
            encoded = {key: values[part // times] for key, values in self._encoded.items()}
            decisions.append(self.call(shown | encoded))
        values = [decision.values for decision in decisions if decision.values is not None]
        logits = torch.cat([decision.logits for decision in decisions])
        return Decision(logits, torch.cat(values) if values else None)

    def logits(self) -> Tensor:
        """Return the masked logits for the episodes' present step."""
        return self.decide(self.see()).logits

    def call(self, observation: Tensors) -> Decision:
        """Call the policy and check what it returns. No mask is applied."""
        rows = _rows_of(observation)
        returned = self.policy(observation)
        values = None
        if isinstance(returned, tuple) and len(returned) == 2:
            values = _checked_values(returned[1], rows)
            returned = returned[0]
        logits = _as_tensor(returned, "logits")
        if logits.shape[:1] != (rows,) or not self.episodes.accepts_logits(tuple(logits.shape[1:])):
            wanted = (rows, *self.episodes.logits_shape)
            raise InputError(f"the policy returned logits of shape {tuple(logits.shape)} instead of {wanted}")
        logits = logits.clamp(-_MOST_LOGIT, _MOST_LOGIT)
        return Decision(logits.reshape(rows, *self.episodes.choices), values)

    def _tensors(self, observation: Observation, units: Units | None) -> Tensors:
        """They are copies, since the policy may change what it is given."""
        arrays = normalized(observation, units)
        return {key: torch.from_numpy(rows.copy()).to(self._device) for key, rows in arrays.items()}


def choose(logits: Tensor, greedy: Tensor | bool, generator: torch.Generator | None = None) -> Tensor:
    """Draw from the softmax over the last axis, or take the likeliest entry in the rows that are `greedy`."""
    logits = without_nan(logits)
    if greedy is True:
        return logits.argmax(dim=-1)
    totals = logits.softmax(dim=-1).cumsum(dim=-1)
    last_totals = totals[..., -1:]
    # Strictly below the last total, so that the entry that is found has a chance above 0.
    draws = torch.rand(last_totals.shape, generator=generator) * last_totals * (1 - 1e-6)
    drawn = torch.searchsorted(totals, draws, right=True)[..., 0]
    if greedy is False:
        return drawn
    return torch.where(greedy, logits.argmax(dim=-1), drawn)


def without_nan(logits: Tensor) -> Tensor:
    if logits.isnan().any():
        raise InputError("the policy returned NaN")
    return logits.detach().cpu()


def device_of(policy: Policy) -> torch.device | str:
    weight = next(policy.parameters(), None) if isinstance(policy, nn.Module) else None
    return "cpu" if weight is None else weight.device


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """On tensors this small, torch's waiting threads only take cores from the kernels."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _encode(policy: Policy, observation: Tensors) -> Tensors:
    if not hasattr(policy, "encode"):
        return {}
    rows = _rows_of(observation)
    encoded = policy.encode(observation)
    is_valid = isinstance(encoded, dict) and all(
        isinstance(values, Tensor) and values.shape[:1] == (rows,) for values in encoded.values()
    )
    if not is_valid:
        raise InputError(
            "the policy's encode must return a dictionary of tensors, each with the batch axis first"
        )
    return encoded


def _as_tensor(returned: object, what: str) -> Tensor:
    try:
        return torch.as_tensor(returned).float()
    except (RuntimeError, TypeError, ValueError):
        raise InputError(f"the policy returned a {type(returned).__name__} instead of {what}") from None


def _checked_values(returned: object, rows: int) -> Tensor:
    values = _as_tensor(returned, "values")
    if values.shape not in ((rows,), (rows, 1)):
        raise InputError(f"the policy returned values of shape {tuple(values.shape)} instead of {(rows,)}")
    return values.reshape(rows)


def _rows_of(observation: Mapping[str, Sized]) -> int:
    return len(next(iter(observation.values())))


def _every(stride: int, observation: Observation) -> Observation:
    return {key: rows[::stride] for key, rows in observation.items()}


def _repeated(observation: Tensors, times: int) -> Tensors:
    return {key: rows.repeat_interleave(times, dim=0) for key, rows in observation.items()}
