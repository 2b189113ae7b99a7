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


class Snapshot(NamedTuple):
    """What the episodes showed at one step, beside their fixed part."""

    state: Observation
    action_mask: np.ndarray | None
    episodes: int
    alike: int  # so many episodes in a row showed the same

    @property
    def distinct_rows(self) -> int:
        """The policy needs one row for each group of episodes that are alike."""
        return self.episodes // self.alike


class Decision(NamedTuple):
    """What a policy returns for one step."""

    logits: Tensor  # [episode, *choices], and minus infinity where an action is masked
    values: Tensor | None  # [episode], from a critic


class Actor:
    """A policy that plays some episodes. What stays the same through them is normalised and encoded once."""

    def __init__(self, policy: Policy, episodes: Episodes) -> None:
        self.episodes = episodes
        self._units = units_of(episodes.fixed)
        self._first_observation = _every_nth(episodes.alike_at_start, episodes.observe())
        self._set_policy(policy)

    def _set_policy(self, policy: Policy) -> None:
        self.policy = policy
        self._device = device_of(policy)
        self._fixed = self._tensors(self.episodes.fixed, self._units)
        self._encoded = _encode(policy, self._tensors(self._first_observation, units=None))
        self._encoded_by_rows: dict[int, Tensors] = {}

        entries_per_row = sum(values[0].numel() for values in self._encoded.values())
        self._most_rows = max(1, _MOST_ENCODED_ENTRIES // max(1, entries_per_row))

    def with_policy(self, policy: Policy) -> "Actor":
        """Return an actor that decides on what this one has seen, with the policy's present weights."""
        actor = copy.copy(self)
        actor._set_policy(policy)
        return actor

    def snapshot(self) -> Snapshot:
        """Return what the episodes show at their present step."""
        return Snapshot(
            state=self.episodes.observe_state(),
            action_mask=self.episodes.action_mask(),
            episodes=self.episodes.count,
            alike=self.episodes.alike_now,
        )

    def observation(self, snapshot: Snapshot) -> Tensors:
        """Return new tensors for the policy, with one row for each group of episodes that are alike."""
        rows_per_instance = snapshot.distinct_rows // len(self.episodes.instances)
        units = None
        if self._units is not None:
            units = self._units.repeated(rows_per_instance)
        state = self._tensors(_every_nth(snapshot.alike, snapshot.state), units)
        return state | _repeated(self._fixed, rows_per_instance)

    def encoded(self, rows: int) -> Tensors:
        """Return what the policy's `encode` gave, repeated to this many rows."""
        if rows not in self._encoded_by_rows:
            times = rows // _row_count(self._first_observation)
            self._encoded_by_rows = {rows: _repeated(self._encoded, times)}
        return self._encoded_by_rows[rows]

    def decide(self, snapshot: Snapshot) -> Decision:
        """Return the policy's masked logits and its values, with a row for every episode."""
        observation = self.observation(snapshot)
        rows = snapshot.distinct_rows
        if rows > self._most_rows and not torch.is_grad_enabled():
            logits, values = self._call_in_parts(observation)
        else:
            logits, values = self.call(observation | self.encoded(rows))

        if snapshot.alike > 1:
            logits = logits.repeat_interleave(snapshot.alike, dim=0)
            if values is not None:
                values = values.repeat_interleave(snapshot.alike)

        if snapshot.action_mask is not None:
            is_masked = torch.from_numpy(~snapshot.action_mask).to(logits.device)
            logits = logits.masked_fill(is_masked, -torch.inf)
        return Decision(logits, values)

    def _call_in_parts(self, observation: Tensors) -> Decision:
        """Call the policy on a few rows at a time.

        A wide beam would otherwise need a copy of the encoding for each of its episodes at once.
        """
        rows = _row_count(observation)
        rows_per_encoding = rows // _row_count(self._first_observation)
        logits = []
        values = []
        for part in torch.arange(rows).split(self._most_rows):
            encoded = select_rows(self._encoded, part // rows_per_encoding)
            decision = self.call(select_rows(observation, part) | encoded)
            logits.append(decision.logits)
            if decision.values is not None:
                values.append(decision.values)
        return Decision(torch.cat(logits), torch.cat(values) if values else None)

    def logits(self) -> Tensor:
        """Return the masked logits for the episodes' present step."""
        return self.decide(self.snapshot()).logits

    def call(self, observation: Tensors) -> Decision:
        """Call the policy and check what it returns. No mask is applied."""
        rows = _row_count(observation)
        returned = self.policy(observation)
        values = None
        if isinstance(returned, tuple) and len(returned) == 2:
            values = _checked_values(returned[1], rows)
            returned = returned[0]

        logits = _as_tensor(returned, "logits")
        shape = tuple(logits.shape)
        if shape[:1] != (rows,) or not self.episodes.accepts_logits(shape[1:]):
            expected = (rows, *self.episodes.logits_shape)
            raise InputError(f"the policy returned logits of shape {shape} instead of {expected}")

        logits = logits.clamp(-_MOST_LOGIT, _MOST_LOGIT)
        return Decision(logits.reshape(rows, *self.episodes.choices), values)

    def _tensors(self, observation: Observation, units: Units | None) -> Tensors:
        """Return normalised tensors. They are copies, since the policy may change what it is given."""
        tensors = {}
        for key, array in normalized(observation, units).items():
            tensors[key] = torch.from_numpy(array.copy()).to(self._device)
        return tensors


def choose(logits: Tensor, greedy: Tensor | bool, generator: torch.Generator | None = None) -> Tensor:
    """Draw from the softmax over the last axis, or take the likeliest entry in the rows that are `greedy`."""
    logits = without_nan(logits)
    if greedy is True:
        return logits.argmax(dim=-1)
    drawn = _draw(logits, generator)
    if greedy is False:
        return drawn
    return torch.where(greedy, logits.argmax(dim=-1), drawn)


def _draw(logits: Tensor, generator: torch.Generator | None) -> Tensor:
    cumulative = logits.softmax(dim=-1).cumsum(dim=-1)
    totals = cumulative[..., -1:]
    uniform = torch.rand(totals.shape, generator=generator)
    # These are strictly below the total, so that the entry that is found has a chance above 0.
    thresholds = uniform * totals * (1 - 1e-6)
    return torch.searchsorted(cumulative, thresholds, right=True)[..., 0]


def without_nan(logits: Tensor) -> Tensor:
    """Return the logits on the CPU and with no gradient. Raise if any is NaN."""
    if logits.isnan().any():
        raise InputError("the policy returned NaN")
    return logits.detach().cpu()


def device_of(policy: Policy) -> torch.device | str:
    """Return the device of the policy's weights, or the CPU if it has none."""
    if not isinstance(policy, nn.Module):
        return "cpu"
    weight = next(policy.parameters(), None)
    return "cpu" if weight is None else weight.device


def select_rows(observation: Tensors, rows: Tensor | np.ndarray) -> Tensors:
    """Return these rows of every entry."""
    return {key: values[rows] for key, values in observation.items()}


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Limit torch to one thread. On tensors this small, its others only take cores from the kernels."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _encode(policy: Policy, observation: Tensors) -> Tensors:
    """Return the checked result of the policy's `encode`, if it has that method."""
    if not hasattr(policy, "encode"):
        return {}
    rows = _row_count(observation)
    encoded = policy.encode(observation)

    def is_batched(values: object) -> bool:
        return isinstance(values, Tensor) and values.shape[:1] == (rows,)

    if not isinstance(encoded, dict) or not all(map(is_batched, encoded.values())):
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


def _row_count(observation: Mapping[str, Sized]) -> int:
    return len(next(iter(observation.values())))


def _every_nth(stride: int, observation: Observation) -> Observation:
    return {key: rows[::stride] for key, rows in observation.items()}


def _repeated(observation: Tensors, times: int) -> Tensors:
    return {key: rows.repeat_interleave(times, dim=0) for key, rows in observation.items()}
