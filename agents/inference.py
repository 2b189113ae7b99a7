"""Policies as methods: greedy, or the best of several samples, then the router on each tour."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..core.costs import build_costs, for_one_thread
from ..core.errors import InputError, whole_number
from ..core.instance import Instance
from ..core.plan import Plan
from ..core.router import THOROUGH_EFFORT, reroute, route
from ..core.run import Run
from ..core.threads import map_threads
from ..envs.episodes import Episodes
from .checkpoints import SHIPPED, read_checkpoint
from .policies import Policy, build_policy, sizes_wanted
from .rollout import assignment_logits, choose, insertion_logits

MAX_INSERTION_TARGETS = 2000
UNTRAINED_STEP_EFFORT = 4
_BATCH_ENTRIES = 2_000_000


def rl(
    instance: Instance,
    run: Run,
    *,
    checkpoint: str | Path | None = None,
    samples: int = 1,
    effort: int = THOROUGH_EFFORT,
) -> Plan:
    """The paper's policy, from `checkpoint` or the shipped weights."""
    checkpoint = checkpoint or SHIPPED / "rl.ckpt"
    return own_policy(instance, run, policy="rl", checkpoint=checkpoint, samples=samples, effort=effort)


def rl_insert(
    instance: Instance,
    run: Run,
    *,
    checkpoint: str | Path | None = None,
    samples: int = 1,
    effort: int = THOROUGH_EFFORT,
) -> Plan:
    """The insertion policy, from `checkpoint` or the shipped weights."""
    checkpoint = checkpoint or SHIPPED / "rl-insert.ckpt"
    return own_policy(
        instance, run, policy="rl-insert", checkpoint=checkpoint, samples=samples, effort=effort
    )


@torch.no_grad()
def own_policy(
    instance: Instance,
    run: Run,
    *,
    policy: str | None = None,
    checkpoint: str | Path | None = None,
    policy_args: dict[str, Any] | None = None,
    samples: int = 1,
    effort: int = THOROUGH_EFFORT,
) -> Plan:
    """Any policy class, with weights from `checkpoint` or else fresh. The first sample is the greedy one."""
    whole_number("samples", samples, 1)
    whole_number("effort", effort, 0)
    if policy is None:
        raise InputError("the method policy needs a class: give policy=FILE.py:CLASS")
    actor, step_effort = _prepare(instance, run, policy, checkpoint, policy_args or {})
    generator = torch.Generator().manual_seed(run.seed)
    costs = build_costs(instance, workers=run.workers)
    batch = int(np.clip(_BATCH_ENTRIES // instance.target_count**2, 1, 64))
    plans: list[Plan] = []

    def finish(draft: Any) -> Plan | None:
        if run.history and run.is_over():
            return None
        router = route if actor.environment == "assign" else reroute
        plan = router(instance, draft, effort, run, for_one_thread(costs, run.workers))
        run.record(plan.makespan)
        return plan

    while len(plans) < samples and not (plans and run.is_over()):
        greedy = torch.arange(len(plans), min(samples, len(plans) + batch)) == 0
        if actor.environment == "assign":
            logits = assignment_logits(actor, [instance]).expand(len(greedy), -1, -1)
            drafts: list[Any] = list(choose(logits, greedy[:, None, None], generator).numpy())
        else:
            drafts = _insert_all(
                actor, Episodes([instance], len(greedy), step_effort, run.workers), greedy, generator
            )
        plans += filter(None, map_threads(finish, drafts, min(run.workers, len(drafts))))

    details: dict[str, Any] = {"samples": len(plans), "effort": effort}
    if actor.environment == "insert":
        details["step_effort"] = step_effort
    return replace(min(plans, key=lambda plan: plan.rank), details=details)


def _insert_all(
    actor: Policy, episodes: Episodes, greedy: torch.Tensor, generator: torch.Generator
) -> list[Any]:
    for logits in insertion_logits(actor, episodes):
        episodes.step(choose(logits.flatten(1), greedy[:, None], generator).numpy())
    return [episodes.orders(episode) for episode in range(episodes.count)]


def _prepare(
    instance: Instance, run: Run, name: str, checkpoint: str | Path | None, arguments: dict[str, Any]
) -> tuple[Policy, int]:
    """The policy, and the router's effort per insertion that it is used to."""
    sizes = {"targets": instance.target_count, "vehicles": instance.vehicles}
    if checkpoint is None:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(run.seed)
            actor = build_policy(name, {size: sizes[size] for size in sizes_wanted(name)} | arguments)
        step_effort = UNTRAINED_STEP_EFFORT
    else:
        saved = read_checkpoint(checkpoint)
        actor, step_effort = saved.restore(name), saved.effort
        for size, needed in sizes.items():
            if saved.policy_args.get(size, needed) != needed:
                raise InputError(
                    f"the checkpoint was trained for {saved.policy_args[size]} {size}, not {needed}: "
                    f"train one with config.{size}={needed}, or use rl-insert, which serves any number"
                )
    if actor.environment == "insert" and instance.target_count > MAX_INSERTION_TARGETS:
        raise InputError(
            f"insertion policies take up to {MAX_INSERTION_TARGETS:,} targets: use the method search"
        )
    if isinstance(actor, torch.nn.Module):
        actor.eval()
    return actor, step_effort
