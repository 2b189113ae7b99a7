"""Policies as methods of `solve`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from ...core.errors import InputError, TooLarge
from ...core.instance import Instance
from ...core.options import PolicyOptions
from ...core.plan import Plan
from ...core.run import Run
from ..actor import one_torch_thread
from ..kinds import check_playable, environment_of, has_own_environment, kind_of
from ..policies.interface import Policy, build_policy, check_arguments, sizes_wanted
from ..runs.checkpoints import SHIPPED, Checkpoint, read_checkpoint, source_digest
from .decoder import DecodingOptions

_log = logging.getLogger(__name__)


def run_policy(instance: Instance, run: Run, options: PolicyOptions) -> Plan:
    """Plan with a built policy, or with a class whose weights are a checkpoint's, shipped or fresh."""
    policy, env_args = _policy_and_env_args(instance, options, run.seed)
    environment = environment_of(options.env, env_args)
    kind = kind_of(policy, environment)
    if environment is not None:
        check_playable(policy, environment, instance)

    decoding = _decoding_options(options, run)
    with _acting(policy):
        decoder = kind.decoder(policy, kind.factory, decoding, run)
        return decoder.plan(instance)


def _policy_and_env_args(
    instance: Instance, options: PolicyOptions, seed: int
) -> tuple[Policy, dict[str, Any] | None]:
    """Return the policy with its weights, and the arguments for the environment that it plays."""
    if options.policy is None:
        raise InputError("the method policy needs a class: give --policy FILE.py:CLASS")
    if not isinstance(options.policy, str):
        if options.checkpoint or options.policy_args or isinstance(options.policy, type):
            raise InputError("give either a policy that is built already, or FILE.py:CLASS with its settings")
        return options.policy, options.env_args

    name = options.policy
    arguments = options.policy_args or {}
    check_arguments(name, arguments)

    path = options.checkpoint
    if options.shipped and not path:
        path = SHIPPED / f"{name}.ckpt"
    if not path:
        return _untrained(instance, name, arguments, seed), options.env_args

    checkpoint = read_checkpoint(path)
    policy = _trained(instance, name, arguments, checkpoint, path)
    return policy, _env_args_after_training(policy, options, checkpoint)


def _decoding_options(options: PolicyOptions, run: Run) -> DecodingOptions:
    """Return them. A policy that is given a time limit, but no amount of plans, fills the time."""
    amounts = {}
    if options.samples is not None:
        amounts["samples"] = options.samples
    if options.beam is not None:
        amounts["beam"] = options.beam
    if options.symmetries is not None:
        amounts["symmetries"] = options.symmetries

    has_time_to_fill = run.time_limit is not None and not run.may_stop_early
    return DecodingOptions(
        **amounts,
        temperature=options.temperature,
        effort=options.effort,
        step_effort=options.step_effort,
        fills_time=has_time_to_fill and not amounts,
    )


@contextmanager
def _acting(policy: Policy) -> Iterator[None]:
    """Put the policy in evaluation mode for a while, since its owner may be in the middle of training it."""
    was_training = []
    if isinstance(policy, torch.nn.Module):
        was_training = [(module, module.training) for module in policy.modules()]
        policy.eval()
    try:
        with torch.no_grad(), one_torch_thread():
            yield
    finally:
        for module, mode in was_training:
            module.training = mode


def _sizes_of(instance: Instance) -> dict[str, int]:
    return {"targets": instance.target_count, "vehicles": instance.vehicles}


def _untrained(instance: Instance, name: str, arguments: dict[str, Any], seed: int) -> Policy:
    """Return the policy with fresh weights, and leave torch's own random state as it was."""
    sizes = _sizes_of(instance)
    wanted = {size: sizes[size] for size in sizes_wanted(name)}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return build_policy(name, wanted | arguments)


def _trained(
    instance: Instance, name: str, arguments: dict[str, Any], checkpoint: Checkpoint, path: str | Path
) -> Policy:
    """Return the policy with the checkpoint's weights, if those fit its arguments and the instance."""
    policy = checkpoint.restore(name, arguments)
    misfit = checkpoint.misfit(name, arguments)
    if misfit:
        raise InputError(f"{path} {misfit}: leave out that argument, or the checkpoint")

    for size, needed in _sizes_of(instance).items():
        trained_for = checkpoint.policy_args.get(size, needed)
        if trained_for != needed:
            raise TooLarge(
                f"the weights were trained for {trained_for} {size}, not {needed}: "
                f"train with config.{size}={needed}, or use rl-insert, which serves any number"
            )
    return policy


def _env_args_after_training(
    policy: Policy, options: PolicyOptions, checkpoint: Checkpoint
) -> dict[str, Any] | None:
    """Return the given arguments. In the environment that it was trained in, those of training fill gaps."""
    trained_in = checkpoint.environment
    if trained_in is None:
        return options.env_args

    env = options.env
    if env is None and not has_own_environment(policy):
        raise InputError(f"the weights were trained in {trained_in}: name that again with env=")
    if not checkpoint.was_trained_in(env):
        _log.warning("the weights were trained in %s, and now play another environment", trained_in)
        return options.env_args

    trained_digest = checkpoint.config.get("env_digest")
    if isinstance(env, str) and trained_digest not in (None, source_digest(env)):
        _log.warning("the file of %s has changed since its checkpoint was trained", env)
    return checkpoint.environment_arguments | (options.env_args or {})
