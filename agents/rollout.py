"""Letting a policy act in its environment."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from ..core.errors import InputError
from ..core.instance import Instance
from ..envs.assign import assignment_rewards
from ..envs.improve_episodes import ImproveEpisodes
from ..envs.insert_episodes import InsertEpisodes
from ..envs.normalization import normalized
from ..envs.source import Observation, observe_instances
from ..search.learned.candidates import CANDIDATES
from .policies.interface import Policy


def as_tensors(observation: Observation, scales: np.ndarray, policy: Policy) -> dict[str, Tensor]:
    """The observation on the policy's device, with the depot at the origin and lengths in field widths."""
    weight = next(policy.parameters(), None) if isinstance(policy, nn.Module) else None
    device = "cpu" if weight is None else weight.device
    return {key: torch.from_numpy(rows).to(device) for key, rows in normalized(observation, scales).items()}


def _scales(instances: Sequence[Instance]) -> np.ndarray:
    return np.array([instance.scale for instance in instances])


def _encoded(policy: Policy, observation: dict[str, Tensor]) -> dict[str, Tensor]:
    return policy.encode(observation) if hasattr(policy, "encode") else {}


def checked_logits(
    policy: Policy, observation: dict[str, Tensor], instance: Instance | None = None
) -> Tensor:
    """A logit for each of the instance's targets and vehicles, or without an instance for each candidate."""
    logits = torch.as_tensor(policy(observation))
    choices = (CANDIDATES,) if instance is None else (instance.target_count, instance.vehicles)
    if logits.shape != (shape := (len(observation["points"]), *choices)):
        raise InputError(f"the policy returned logits of shape {tuple(logits.shape)} instead of {shape}")
    return logits.float()


def choose(logits: Tensor, greedy: Tensor | bool, generator: torch.Generator | None = None) -> Tensor:
    """A draw from the softmax over the last axis, or the likeliest entry in the rows that are `greedy`."""
    logits = logits.detach().cpu()
    if logits.isnan().any():
        raise InputError("the policy returned NaN")
    gumbel = -(-torch.rand(logits.shape, generator=generator).clamp(min=1e-20).log()).log()
    return torch.where(torch.as_tensor(greedy), logits, logits + gumbel).argmax(dim=-1)


def assignment_logits(policy: Policy, instances: Sequence[Instance]) -> Tensor:
    observation = as_tensors(observe_instances(instances), _scales(instances), policy)
    return checked_logits(policy, observation | _encoded(policy, observation), instances[0])


def insertion_logits(policy: Policy, episodes: InsertEpisodes) -> Iterator[Tensor]:
    """Masked logits [episode, target, vehicle] for each step. The caller steps `episodes` in between."""
    scales, samples = _scales(episodes.instances), episodes.samples
    firsts = {key: rows[::samples] for key, rows in episodes.observe().items()}
    encoded = _encoded(policy, as_tensors(firsts, scales, policy))
    encoded = {key: rows.repeat_interleave(samples, dim=0) for key, rows in encoded.items()}
    while not episodes.done:
        observation = as_tensors(episodes.observe(), scales.repeat(samples), policy)
        logits = checked_logits(policy, observation | encoded, episodes.instances[0]).clamp(-1e30, 1e30)
        yield logits.masked_fill(observation["assignment"][..., None].to(logits.device) >= 0, -torch.inf)


def improvement_observations(
    policy: Policy, episodes: ImproveEpisodes
) -> Iterator[tuple[dict[str, Tensor], dict[str, Tensor]]]:
    """Each step's observation, and what the policy encoded once. The caller steps `episodes` in between."""
    scales = _scales(episodes.instances)
    encoded = _encoded(policy, as_tensors(episodes.observe(), scales, policy))
    while not episodes.done:
        yield as_tensors(episodes.observe(), scales, policy), encoded


def play(
    policy: Policy,
    instances: Sequence[Instance],
    samples: int,
    effort: int,
    workers: int,
    greedy: bool = False,
) -> tuple[Tensor, Tensor]:
    """The rewards and the log-probabilities [instance, sample] of whole episodes."""
    if policy.environment == "assign":
        logits = assignment_logits(policy, instances)[:, None].expand(-1, samples, -1, -1)
        actions = choose(logits, greedy)
        log_probabilities = _log_probability(logits, actions).sum(dim=-1)
        rewards = assignment_rewards(instances, actions.numpy(), effort, workers)
    else:
        episodes, steps = InsertEpisodes(instances, samples, effort, workers), []
        for logits in insertion_logits(policy, episodes):
            actions = choose(logits.flatten(1), greedy)
            steps.append(_log_probability(logits.flatten(1), actions))
            episodes.step(actions.numpy())
        log_probabilities = torch.stack(steps).sum(dim=0).view(-1, samples)
        rewards = -episodes.lengths.max(axis=1).reshape(-1, samples)
    return torch.as_tensor(rewards).to(log_probabilities), log_probabilities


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
