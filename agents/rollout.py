"""Letting a policy act in its environment."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ..core.engine.nodes import node_orders
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from ..envs.assign import assignment_rewards
from ..envs.construction import Construction
from ..envs.improve_episodes import ImproveEpisodes
from ..envs.insert_episodes import InsertEpisodes
from ..envs.normalization import normalized, units_of
from ..envs.repair_episodes import RepairEpisodes
from ..envs.route_episodes import RouteEpisodes
from ..envs.source import Observation, batch_key, check_like_vehicles, observe_instances
from ..search.learned.candidates import CANDIDATES
from .policies.interface import Policy

_MOST_LOGIT = 1e30  # a policy may rule an action in or out by an infinite logit
RUIN_SIZES = 4, 12
_TRAINING_POWER = 16.0


class Rollout(NamedTuple):
    """Several sampled episodes on each instance of a batch, as `Learner.loss` gets them.

    Attributes:
        rewards: [instance, sample]: minus each episode's makespan.
        log_probabilities: [instance, sample]: of all its actions together.
        instances: The instances, in that order.

    Example:
        def loss(rollout: Rollout):
            advantages = rollout.rewards - rollout.rewards.mean(dim=1, keepdim=True)
            return -(advantages * rollout.log_probabilities).mean()
    """

    rewards: Tensor
    log_probabilities: Tensor
    instances: list[Instance]


def as_tensors(observation: Observation, policy: Policy) -> dict[str, Tensor]:
    """The observation on the policy's device, with the depot at the origin and lengths in field widths."""
    return _on_device(normalized(observation), _device_of(policy))


def _device_of(policy: Policy) -> torch.device | str:
    weight = next(policy.parameters(), None) if isinstance(policy, nn.Module) else None
    return "cpu" if weight is None else weight.device


def _on_device(observation: Observation, device: torch.device | str) -> dict[str, Tensor]:
    return {key: torch.from_numpy(rows).to(device) for key, rows in observation.items()}


def _encoded(policy: Policy, observation: dict[str, Tensor]) -> dict[str, Tensor]:
    encoded = policy.encode(observation) if hasattr(policy, "encode") else {}
    count = len(observation["points"])
    if not isinstance(encoded, dict) or any(
        getattr(rows, "shape", ())[:1] != (count,) for rows in encoded.values()
    ):
        raise InputError(
            "the policy's encode must return a dictionary of tensors, each with the batch axis first"
        )
    return encoded


def checked_logits(
    policy: Policy, observation: dict[str, Tensor], choices: Sequence[int] = (CANDIDATES,)
) -> Tensor:
    returned = policy(observation)
    try:
        logits = torch.as_tensor(returned)
    except (RuntimeError, TypeError, ValueError):
        raise InputError(f"the policy returned a {type(returned).__name__} instead of logits") from None
    if logits.shape != (shape := (len(observation["points"]), *choices)):
        raise InputError(f"the policy returned logits of shape {tuple(logits.shape)} instead of {shape}")
    return logits.float().clamp(-_MOST_LOGIT, _MOST_LOGIT)


def without_nan(logits: Tensor) -> Tensor:
    if logits.isnan().any():
        raise InputError("the policy returned NaN")
    return logits.detach().cpu()


def choose(logits: Tensor, greedy: Tensor | bool, generator: torch.Generator | None = None) -> Tensor:
    """A draw from the softmax over the last axis, or the likeliest entry in the rows that are `greedy`."""
    logits = without_nan(logits)
    if greedy is True:
        return logits.argmax(dim=-1)
    totals = logits.softmax(dim=-1).cumsum(dim=-1)
    # Strictly below the last total, so that the entry that is found has a chance above 0.
    draws = torch.rand(totals[..., -1:].shape, generator=generator) * totals[..., -1:] * (1 - 1e-6)
    drawn = torch.searchsorted(totals, draws, right=True)[..., 0]
    return drawn if greedy is False else torch.where(greedy, logits.argmax(dim=-1), drawn)


def assignment_logits(policy: Policy, instances: Sequence[Instance]) -> Tensor:
    check_like_vehicles(instances[0])
    observation = as_tensors(observe_instances(instances), policy)
    choices = instances[0].target_count, instances[0].vehicles
    return checked_logits(policy, observation | _encoded(policy, observation), choices)


def new_construction(
    policy: Policy, instances: Sequence[Instance], samples: int, effort: int, workers: int
) -> Construction:
    if policy.environment == "route":
        return RouteEpisodes(instances, samples, workers)
    return InsertEpisodes(instances, samples, effort, workers)


class Actor:
    """A policy in these episodes. What stays the same through them is normalised and encoded once."""

    def __init__(self, policy: Policy, episodes: Construction) -> None:
        self.policy, self.episodes, self._device = policy, episodes, _device_of(policy)
        firsts = {key: rows[:: episodes.samples] for key, rows in episodes.observe().items()}
        self._units = units_of(firsts)
        self._instances = as_tensors(observe_instances(episodes.instances), policy)
        self._encoded, self._samples = _encoded(policy, as_tensors(firsts, policy)), 0

    def step_logits(self) -> Iterator[Tensor]:
        """Masked logits [episode, action] for each step. The caller steps the episodes in between."""
        episodes = self.episodes
        while not episodes.done:
            if self._samples != episodes.samples:
                self._repeat(episodes.samples)
            observation = _on_device(normalized(episodes.observe_tours(), self._each_units), self._device)
            # The policy may change what it is given.
            is_masked = observation["action_mask"] == 0
            observation |= _repeated(self._instances, self._samples) | self._each_encoded
            logits = checked_logits(self.policy, observation, episodes.choices).flatten(1)
            yield logits.masked_fill(is_masked.to(logits.device), -torch.inf)

    def _repeat(self, samples: int) -> None:
        scales, cost_units = self._units
        self._samples, self._each_units = samples, (scales.repeat(samples), cost_units.repeat(samples))
        self._each_encoded = _repeated(self._encoded, samples)

    def play(self, greedy: bool = False) -> Tensor:
        """Take the episodes to their end. Returns the log-probability of each."""
        steps = []
        for logits in self.step_logits():
            actions = choose(logits, greedy)
            steps.append(_log_probability(logits, actions))
            self.episodes.step(actions.numpy())
        return torch.stack(steps).sum(dim=0)


def _repeated(observation: dict[str, Tensor], times: int) -> dict[str, Tensor]:
    return {key: rows.repeat_interleave(times, dim=0) for key, rows in observation.items()}


def improvement_observations(
    policy: Policy, episodes: ImproveEpisodes
) -> Iterator[tuple[dict[str, Tensor], dict[str, Tensor]]]:
    """Each step's observation, and what the policy encoded once. The caller steps `episodes` in between."""
    encoded = _encoded(policy, as_tensors(episodes.observe(), policy))
    while not episodes.done:
        yield as_tensors(episodes.observe(), policy), encoded


def batches_of(instances: Sequence[Instance]) -> list[list[Instance]]:
    """Instances of different sizes or conditions are played apart."""
    batches: dict[tuple, list[Instance]] = {}
    for instance in instances:
        batches.setdefault(batch_key(instance), []).append(instance)
    return list(batches.values())


def play(
    policy: Policy,
    instances: Sequence[Instance],
    samples: int,
    effort: int,
    workers: int,
    greedy: bool = False,
) -> Rollout:
    """`samples` episodes on each instance. The rollout lists like instances together."""
    rewards, log_probabilities, batches = [], [], batches_of(instances)
    for batch in batches:
        if policy.environment == "assign":
            logits = assignment_logits(policy, batch)[:, None].expand(-1, samples, -1, -1)
            actions = choose(logits, greedy)
            log_probabilities.append(_log_probability(logits, actions).sum(dim=-1))
            rewards.append(assignment_rewards(batch, actions.numpy(), effort, workers))
        else:
            episodes = new_construction(policy, batch, samples, effort, workers)
            log_probabilities.append(Actor(policy, episodes).play(greedy).view(-1, samples))
            rewards.append(-episodes.makespans.reshape(-1, samples))
    joined, played = torch.cat(log_probabilities), [instance for batch in batches for instance in batch]
    return Rollout(torch.as_tensor(np.concatenate(rewards)).to(joined), joined, played)


def play_repairs(
    policy: Policy, plans: Sequence[Plan], ruins: int, samples: int, random: np.random.Generator, workers: int
) -> Rollout:
    """`samples` repairs of each of `ruins` ruins of each plan. The rollout has a row for each ruin."""
    instances, orders = [plan.instance for plan in plans], [node_orders(plan.tours) for plan in plans]
    episodes = RepairEpisodes(instances, orders, ruins * samples, workers)
    episodes.ruin(int(random.integers(*RUIN_SIZES, endpoint=True)), random, samples)
    log_probabilities = Actor(policy, episodes).play().view(-1, samples)
    makespans = episodes.soft_makespans(_TRAINING_POWER).reshape(-1, samples)
    rewards = -torch.as_tensor(makespans).to(log_probabilities)
    return Rollout(rewards, log_probabilities, [one for one in instances for _ in range(ruins)])


def _log_probability(logits: Tensor, actions: Tensor) -> Tensor:
    return logits.log_softmax(dim=-1).gather(-1, actions.to(logits.device)[..., None])[..., 0]


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """On tensors this small, torch's waiting threads only take cores from the kernels."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
