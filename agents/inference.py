"""Policies as methods: a policy drafts plans, the router orders each tour, and the best is kept."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..core.compiled.threads import map_threads
from ..core.engine.costs import for_one_thread
from ..core.engine.headings import plan_on_grid
from ..core.engine.reach import reachable_costs
from ..core.engine.router import THOROUGH_EFFORT, reroute, route
from ..core.errors import InputError, TooLarge, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.run import Run
from ..core.symmetry import symmetric_instances
from ..envs.improve_episodes import STEPS_PER_TARGET, ImproveEpisodes
from .checkpoints import SHIPPED, read_checkpoint
from .decoding import TEMPERATURE, Decoder, Decoding, Draft
from .policies.interface import Policy, build_policy, check_arguments, check_environment, sizes_wanted
from .rollout import checked_logits, choose, improvement_observations, one_torch_thread

MAX_INSERTION_TARGETS = 1000
STEP_EFFORT = 60
_log = logging.getLogger(__name__)


def run_policy(
    instance: Instance,
    run: Run,
    *,
    policy: str | Policy | None = None,
    policy_args: dict[str, Any] | None = None,
    checkpoint: str | Path | None = None,
    samples: int | None = None,
    temperature: float = TEMPERATURE,
    beam: int | None = None,
    symmetries: int | None = None,
    effort: int = THOROUGH_EFFORT,
    step_effort: int | None = None,
    shipped: bool = False,
) -> Plan:
    """A policy as it is, or a class with weights from `checkpoint`, or the `shipped` ones, or fresh ones."""
    if policy is None:
        raise InputError("the method policy needs a class: give --policy FILE.py:CLASS")
    if isinstance(policy, str):
        checkpoint = checkpoint or (SHIPPED / f"{policy}.ckpt" if shipped else None)
        policy = _built(instance, run, policy, checkpoint, policy_args or {})
    elif checkpoint or policy_args or isinstance(policy, type):
        raise InputError("give either a policy that is built already, or FILE.py:CLASS with its settings")
    check_environment(policy, type(policy).__name__)
    amounts, has_a_limit = (samples, beam, symmetries), run.time_limit is not None and not run.may_stop_early
    fills_time = has_a_limit and amounts == (None, None, None) and policy.environment != "improve"
    samples, beam, symmetries = (1 if amount is None else amount for amount in amounts)
    decoding = Decoding(samples, temperature, beam, symmetries, fills_time)
    if policy.environment != "insert" and step_effort is not None:
        _log.warning("only an insertion policy is routed between its steps, so step_effort is not used")
    with _acting(policy):
        if policy.environment != "improve":
            return _best_plan(policy, instance, run, decoding, effort, step_effort)
        if effort != THOROUGH_EFFORT:
            _log.warning("a ruin policy has no router, so effort is not used: limit it by iterations or time")
        return _improved_plan(policy, instance, run, decoding)


@contextmanager
def _acting(policy: Policy) -> Iterator[None]:
    """The caller's module may be in the middle of its training."""
    modules = list(policy.modules()) if isinstance(policy, torch.nn.Module) else []
    modes = [module.training for module in modules]
    if modules:
        modules[0].eval()
    try:
        with torch.no_grad(), one_torch_thread():
            yield
    finally:
        for module, mode in zip(modules, modes, strict=True):
            module.training = mode


def _built(
    instance: Instance, run: Run, name: str, checkpoint: str | Path | None, arguments: dict[str, Any]
) -> Policy:
    sizes = {"targets": instance.target_count, "vehicles": instance.vehicles}
    check_arguments(name, arguments)
    if checkpoint is None:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(run.seed)
            return build_policy(name, {size: sizes[size] for size in sizes_wanted(name)} | arguments)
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
    return policy


def _best_plan(
    policy: Policy, instance: Instance, run: Run, decoding: Decoding, effort: int, step_effort: int | None
) -> Plan:
    details: dict[str, Any] = {**decoding.details, "effort": whole_number("effort", effort, 0)}
    if policy.environment == "insert":
        if instance.target_count > MAX_INSERTION_TARGETS:
            raise TooLarge(
                f"insertion policies take up to {MAX_INSERTION_TARGETS:,} targets: use the method search"
            )
        details["step_effort"] = whole_number(
            "step_effort", STEP_EFFORT if step_effort is None else step_effort, 0
        )
    decoder = Decoder(policy, decoding, run, details.get("step_effort", 0))
    costs = reachable_costs(instance, workers=run.workers)

    def routed(draft: Draft) -> Plan:
        own_costs = for_one_thread(costs, run.workers)
        if isinstance(draft, list):
            return reroute(instance, draft, effort, run, own_costs)
        return route(instance, draft, effort, run, own_costs)

    plans: list[Plan] = []
    for drafts in decoder.batches(instance):
        # A batch's first draft is its shortest, so that one counts even if the time is up.
        found = map_threads(
            lambda at: None if at[0] and run.is_over() else routed(at[1]), enumerate(drafts), run.workers
        )
        plans = [min([*plans, *filter(None, found)], key=lambda plan: plan.rank)]
        if not plans[0].violation:
            run.record(plans[0].objective)
    if decoder.was_hurried:
        details["status"] = "time ran out: the last targets went to the tours near them"
    counts = {"samples": decoder.samples} | ({"repairs": decoder.repairs} if decoder.repairs else {})
    return replace(plans[0], details=counts | details)


def _improved_plan(policy: Policy, instance: Instance, run: Run, decoding: Decoding) -> Plan:
    """The best of all episodes, which cool over the run's limit. The first on each image is greedy."""
    if decoding.beam > 1:
        raise InputError("a ruin policy builds no plan step by step, so it has no beam: give samples")
    images = symmetric_instances(instance, decoding.symmetries)
    played = [image for image in images for _ in range(decoding.samples)]
    randoms = np.random.default_rng(run.seed).spawn(len(played))
    unlimited = STEPS_PER_TARGET * instance.target_count if run.time_limit is None else 2**62
    episodes = ImproveEpisodes(played, randoms, run.iterations or unlimited, run.workers)
    generator = torch.Generator().manual_seed(run.seed)
    greedy = torch.arange(len(played)) % decoding.samples == 0
    for observation, encoded in improvement_observations(policy, episodes):
        run.record(episodes.makespans.min() / instance.objective.speeds[0])
        if run.is_over(episodes.taken[0]):
            break
        actions = choose(
            checked_logits(policy, observation | encoded) / decoding.temperature, greedy, generator
        )
        episodes.step(actions.numpy(), least_progress=min(1.0, run.elapsed / (run.time_limit or np.inf)))
    best = plan_on_grid(instance, episodes.best_orders(int(episodes.makespans.argmin())), instance.grid_deg)
    return replace(
        best, details={"samples": len(played), **decoding.details, "steps": int(episodes.taken[0])}
    )
