"""Policies as methods of `solve`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from ...core.engine.router import THOROUGH_EFFORT
from ...core.errors import InputError, TooLarge
from ...core.instance import Instance
from ...core.plan import Plan
from ...core.run import Run
from ...envs.custom import EnvName
from ..actor import one_torch_thread
from ..kinds import check_playable, environment_of, has_own_environment, kind_of
from ..policies.interface import Policy, build_policy, check_arguments, sizes_wanted
from ..runs.checkpoints import SHIPPED, Checkpoint, read_checkpoint, source_digest
from .decoder import TEMPERATURE, DecodingOptions

_log = logging.getLogger(__name__)


def run_policy(
    instance: Instance,
    run: Run,
    *,
    policy: str | Policy | None = None,
    policy_args: dict[str, Any] | None = None,
    checkpoint: str | Path | None = None,
    env: EnvName | None = None,
    env_args: dict[str, Any] | None = None,
    samples: int | None = None,
    temperature: float = TEMPERATURE,
    beam: int | None = None,
    symmetries: int | None = None,
    effort: int = THOROUGH_EFFORT,
    step_effort: int | None = None,
    shipped: bool = False,
) -> Plan:
    """Plan with a built policy, or a class with weights from `checkpoint`, `shipped` ones, or fresh ones."""
    if policy is None:
        raise InputError("the method policy needs a class: give --policy FILE.py:CLASS")
    if isinstance(policy, str):
        if shipped and not checkpoint:
            checkpoint = SHIPPED / f"{policy}.ckpt"
        check_arguments(policy, policy_args or {})
        if checkpoint:
            saved = read_checkpoint(checkpoint)
            policy = _trained(instance, policy, policy_args or {}, saved, checkpoint)
            env_args = _environment_arguments(policy, env, env_args, saved)
        else:
            policy = _untrained(instance, policy, policy_args or {}, run.seed)
    elif checkpoint or policy_args or isinstance(policy, type):
        raise InputError("give either a policy that is built already, or FILE.py:CLASS with its settings")
    environment = environment_of(env, env_args)
    kind = kind_of(policy, environment)
    if environment is not None:
        check_playable(policy, environment, instance)
    amounts = {"samples": samples, "beam": beam, "symmetries": symmetries}
    given = {name: amount for name, amount in amounts.items() if amount is not None}
    fills_time = not given and run.time_limit is not None and not run.may_stop_early
    options = DecodingOptions(
        **given, temperature=temperature, effort=effort, step_effort=step_effort, fills_time=fills_time
    )
    with _acting(policy):
        return kind.decoder(policy, kind.factory, options, run).plan(instance)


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


def _sizes_of(instance: Instance) -> dict[str, int]:
    return {"targets": instance.target_count, "vehicles": instance.vehicles}


def _untrained(instance: Instance, name: str, arguments: dict[str, Any], seed: int) -> Policy:
    sizes = {size: _sizes_of(instance)[size] for size in sizes_wanted(name)}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return build_policy(name, sizes | arguments)


def _trained(
    instance: Instance, name: str, arguments: dict[str, Any], saved: Checkpoint, path: str | Path
) -> Policy:
    policy = saved.restore(name, arguments)
    misfit = saved.misfit(name, arguments)
    if misfit:
        raise InputError(f"{path} {misfit}: leave out that argument, or the checkpoint")
    for size, needed in _sizes_of(instance).items():
        if saved.policy_args.get(size, needed) != needed:
            raise TooLarge(
                f"the weights were trained for {saved.policy_args[size]} {size}, not {needed}: "
                f"train with config.{size}={needed}, or use rl-insert, which serves any number"
            )
    return policy


def _environment_arguments(
    policy: Policy, env: EnvName | None, given: dict[str, Any] | None, saved: Checkpoint
) -> dict[str, Any] | None:
    """In the environment that it was trained in, a policy gets those arguments unless others are given."""
    if saved.environment is None:
        return given
    if env is None and not has_own_environment(policy):
        raise InputError(f"the weights were trained in {saved.environment}: name that again with env=")
    if not saved.was_trained_in(env):
        _log.warning("the weights were trained in %s, and now play another environment", saved.environment)
        return given
    if isinstance(env, str) and saved.config.get("env_digest") not in (None, source_digest(env)):
        _log.warning("the file of %s has changed since its checkpoint was trained", env)
    return saved.environment_arguments | (given or {})
