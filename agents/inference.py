"""Policies as methods: greedy, or the best of several samples, then the router on each tour."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..core.compiled.threads import map_threads
from ..core.engine.costs import for_one_thread
from ..core.engine.reach import reachable_costs
from ..core.engine.router import THOROUGH_EFFORT, reroute, route
from ..core.errors import InputError, TooLarge, positive_number, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run
from ..envs.improve_episodes import STEPS_PER_TARGET, ImproveEpisodes
from ..envs.insert_episodes import InsertEpisodes
from .checkpoints import SHIPPED, read_checkpoint
from .policies.interface import Policy, build_policy, check_arguments, sizes_wanted
from .rollout import (
    assignment_logits,
    checked_logits,
    choose,
    improvement_observations,
    insertion_logits,
    one_torch_thread,
)

MAX_INSERTION_TARGETS = 1000
STEP_EFFORT = 60
TEMPERATURE = 2.0
_BATCH_ENTRIES = 4_000_000
_log = logging.getLogger(__name__)


def run_policy(
    instance: Instance,
    run: Run,
    *,
    policy: str | None = None,
    policy_args: dict[str, Any] | None = None,
    checkpoint: str | Path | None = None,
    samples: int = 1,
    temperature: float = TEMPERATURE,
    effort: int = THOROUGH_EFFORT,
    step_effort: int | None = None,
    shipped: bool = False,
) -> Plan:
    """Any policy class, with weights from `checkpoint`, or else the `shipped` ones, or else fresh ones."""
    if policy is None:
        raise InputError("the method policy needs a class: give --policy FILE.py:CLASS")
    checkpoint = checkpoint or (SHIPPED / f"{policy}.ckpt" if shipped else None)
    prepared = _prepare(instance, run, policy, checkpoint, policy_args or {})
    if prepared.environment == "assign" and step_effort is not None:
        _log.warning("an assignment policy makes no insertions, so step_effort is not used")
    if prepared.environment != "improve":
        step_effort = STEP_EFFORT if step_effort is None else step_effort
        return _best_plan(prepared, instance, run, samples, temperature, effort, step_effort)
    if effort != THOROUGH_EFFORT or step_effort is not None:
        _log.warning("a ruin policy has no router, so effort is not used: limit it by iterations or time")
    return _improved_plan(prepared, instance, run, samples, temperature)


def _check_sampling(samples: int, temperature: float) -> None:
    positive_number("the temperature", temperature)
    if whole_number("samples", samples, 1) == 1 and temperature != TEMPERATURE:
        _log.warning("the only sample is the greedy one, so the temperature is not used: raise samples")


def _improved_plan(policy: Policy, instance: Instance, run: Run, samples: int, temperature: float) -> Plan:
    """The best of `samples` episodes, which cool over the run's limit. The first is the greedy one."""
    _check_sampling(samples, temperature)
    randoms = np.random.default_rng(run.seed).spawn(samples)
    unlimited = STEPS_PER_TARGET * instance.target_count if run.time_limit is None else 2**62
    episodes = ImproveEpisodes([instance] * samples, randoms, run.iterations or unlimited, run.workers)
    generator, greedy = torch.Generator().manual_seed(run.seed), torch.arange(samples)[:, None] == 0
    with torch.no_grad(), one_torch_thread():
        for observation, encoded in improvement_observations(policy, episodes):
            run.record(episodes.makespans.min() / instance.objective.speeds[0])
            if run.is_over(episodes.taken[0]):
                break
            actions = choose(checked_logits(policy, observation | encoded) / temperature, greedy, generator)
            episodes.step(actions.numpy(), least_progress=min(1.0, run.elapsed / (run.time_limit or np.inf)))
    best = episodes.plan(int(episodes.makespans.argmin()))
    return replace(best, details={"samples": samples, "steps": int(episodes.taken[0])})


def _prepare(
    instance: Instance, run: Run, name: str, checkpoint: str | Path | None, arguments: dict[str, Any]
) -> Policy:
    sizes = {"targets": instance.target_count, "vehicles": instance.vehicles}
    check_arguments(name, arguments)
    if checkpoint is None:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(run.seed)
            policy = build_policy(name, {size: sizes[size] for size in sizes_wanted(name)} | arguments)
    else:
        saved = read_checkpoint(checkpoint)
        policy = saved.restore(name)
        if misfit := saved.misfit(name, arguments):
            raise InputError(f"{checkpoint} {misfit}: leave out that argument, or the checkpoint")
        for size, needed in sizes.items():
            if saved.policy_args.get(size, needed) != needed:
                raise TooLarge(
                    f"the weights were trained for {saved.policy_args[size]} {size}, not {needed}: "
                    f"train with config.{size}={needed}, or use rl-insert, which serves any number"
                )
    if policy.environment == "insert" and instance.target_count > MAX_INSERTION_TARGETS:
        raise TooLarge(
            f"insertion policies take up to {MAX_INSERTION_TARGETS:,} targets: use the method search"
        )
    if isinstance(policy, torch.nn.Module):
        policy.eval()
    return policy


def _best_plan(
    policy: Policy,
    instance: Instance,
    run: Run,
    samples: int,
    temperature: float,
    effort: int,
    step_effort: int,
) -> Plan:
    """The first sample is the greedy one, and the others are drawn with logits divided by `temperature`."""
    _check_sampling(samples, temperature)
    details: dict[str, Any] = {"effort": whole_number("effort", effort, 0)}
    if policy.environment == "insert":
        details["step_effort"] = whole_number("step_effort", step_effort, 0)
    generator, costs = torch.Generator().manual_seed(run.seed), reachable_costs(instance, workers=run.workers)
    batch = int(np.clip(_BATCH_ENTRIES // instance.target_count**2, 1, 64))
    plans: list[Plan] = []

    def drafts(greedy: Tensor) -> list[Any]:
        """An assignment, or orders, for each sample."""
        if policy.environment == "assign":
            logits = assignment_logits(policy, [instance]).expand(len(greedy), -1, -1)
            return list(choose(logits / temperature, greedy[:, None, None], generator).numpy())
        episodes = InsertEpisodes([instance], len(greedy), step_effort, run.workers)
        for logits in insertion_logits(policy, episodes):
            if run.is_over():
                if plans:
                    return []
                details["status"] = "time ran out: the last targets went to their nearest tours"
                seen = episodes.observe()
                nearest = seen["tour_distances"].argmin(axis=2)
                return list(np.where(seen["assignment"] < 0, nearest, seen["assignment"]))
            episodes.step(choose(logits.flatten(1) / temperature, greedy[:, None], generator).numpy())
        return [episodes.orders(episode) for episode in range(episodes.count)]

    def routed(draft: Any) -> Plan | None:
        if plans and run.is_over():
            return None
        router: Any = reroute if isinstance(draft, list) else route
        return router(instance, draft, effort, run, for_one_thread(costs, run.workers))

    while len(plans) < samples and not (plans and run.is_over()):
        with torch.no_grad(), one_torch_thread():
            # The greedy sample goes alone, so that there soon is a plan.
            made = drafts(torch.full([min(batch, samples - len(plans)) if plans else 1], not plans))
        plans += filter(None, map_threads(routed, made, run.workers))
        run.record(min(plan.objective for plan in plans))
    return replace(min(plans, key=lambda plan: plan.rank), details={"samples": len(plans), **details})
