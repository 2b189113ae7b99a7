"""The Lightning module. A step's instances depend only on the seed, the process's rank and the step."""

import copy
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import gymnasium
import numpy as np
import torch
import yaml
from lightning import LightningModule
from torch import Tensor
from torch.utils.data import DataLoader

from ...core.compiled.threads import available_cores
from ...core.errors import InputError, one_of, whole_number
from ...core.helpers.importing import name_of
from ...core.instance import Instance
from ...envs.custom import EnvName
from ...envs.generator import InstanceGenerator
from ...envs.observations import batches_of
from ...envs.streams import HeldOut
from ..kinds import check_playable, environment_of, kind_of
from ..policies.interface import uncompiled
from ..rollout import Rollout, sample_rollout
from ..runs.checkpoints import LIGHTNING_KEY
from ..runs.lightning_files import checkpoint_fields, plain
from .algorithm import Algorithm, Scores, scores_of
from .data import TrainingData
from .hyperparameters import hyperparameters_from
from .loading import load_learner
from .own_fit import OwnFit, fit_environment
from .reinforce import reinforce_loss
from .torch_data import instances_of_batch

_TRAINING = 0  # a stream of random numbers
_PRECISIONS = ("32-true", "bf16-mixed", "16-mixed")
_log = logging.getLogger(__name__)


class Learner(LightningModule):
    """The Lightning module that trains a policy by REINFORCE. Override `loss(rollout)`, or any hook.

    An epoch is `validate_every` steps. It logs `loss`, `train_return`, `train_makespan`, `validation_return`
    and `validation_makespan`, and under `Trainer.test` also `test_return` and `test_makespan`. In a
    `training_step` of your own, `self.sample_rollout(batch)` plays that step's episodes. Loaders that you
    give the trainer replace `data`.

    Args:
        policy: A `torch.nn.Module` that is a `Policy`.
        data: An `InstanceGenerator`, a list of instances, or a function from a NumPy generator to one. Or
            points [instance, point, xy] with the depot first, as an array, a `Dataset` or a `DataLoader`.
        radius: The turning radius, which bare points need.
        vehicles: Their number. For bare points, the default is 3.
        headings: How many a target may be crossed at.
        env: The environment to play in place of the policy's own: a class, a function, "FILE.py:NAME" or a
            registered id. It is called with `instance=`.
        env_args: Further arguments for `env`.
        seed: For the instances and the sampled episodes.
        workers: The number of threads that step the episodes. The default is one for each core.
        **hparams: Any of the `hparams` settings of `train`, over its defaults for such a policy.

    Raises:
        InputError: A setting is unknown or does not suit the policy, the environment cannot be played, or
            the loss is not one finite number.

    Example:
        learner = Learner(InsertPolicy(), InstanceGenerator(targets=10), validate_every=2)
        lightning.Trainer(max_epochs=1, logger=False, enable_checkpointing=False).fit(learner)
    """

    def __init__(
        self,
        policy: Any,
        data: Any = None,
        *,
        radius: float | None = None,
        vehicles: int | None = None,
        headings: int | None = None,
        env: EnvName | None = None,
        env_args: Mapping[str, Any] | None = None,
        seed: int = 0,
        workers: int | None = None,
        **hparams: Any,
    ) -> None:
        super().__init__()
        environment = environment_of(env, env_args)
        self.policy = policy
        self._kind = kind_of(policy, environment)
        if isinstance(data, DataLoader) and data.batch_size:
            hparams.setdefault("instances", data.batch_size)
        self.settings = hyperparameters_from(self._kind.hparams, hparams)

        point_settings = _point_settings(radius, vehicles, headings)
        source = InstanceGenerator() if data is None else data
        self.data = TrainingData(source, self.settings.validation_instances, point_settings)

        self.seed = whole_number("seed", seed, 0)
        self.workers = workers or available_cores()
        self.first_step = 0  # of a resumed run
        self._adam: torch.optim.Optimizer | None = None
        self._fit_environment: gymnasium.Env | None = None
        self._has_noted_critic = False
        self._has_data = data is not None

        if environment is not None:
            example = self.data.draw_one(np.random.default_rng(0))
            check_playable(policy, environment, example)
            self._note_unread_effort()
        self._check_settings()
        if self.settings.only:
            _freeze_all_but(uncompiled(policy), self.settings.only)
        self._save_settings(point_settings | {"env": _name_of_env(env), "env_args": env_args or {}})

    def _save_settings(self, others: dict[str, Any]) -> None:
        """Do as `save_hyperparameters` does, which would look into the data, and fail on an array."""
        values = vars(self.settings) | others | {"seed": self.seed}
        if isinstance(self.data.source, InstanceGenerator):
            values["generator"] = vars(self.data.source)
        self._saved_settings = plain(values)  # a subclass may save its own in their place
        self.hparams.update(self._saved_settings)
        self._hparams_initial = copy.deepcopy(self.hparams)
        self._log_hyperparams = True

    def _note_unread_effort(self) -> None:
        usual = hyperparameters_from(self._kind.hparams, {})
        if "effort" in self._kind.unread and self.settings.effort != usual.effort:
            _log.warning("effort is not used, as an env= gets its settings from env_args")

    def _check_settings(self) -> None:
        if self._overrides_loss:
            self._check_learns_from_rollouts()
        if self.settings.imitation_steps and self._kind.imitation is None:
            raise InputError(f"{self._kind.title} has no teacher to imitate: set hparams.imitation_steps=0")
        if self.settings.ruins and not self._kind.repairs:
            raise InputError(
                f"only an insertion policy repairs plans, and not {self._kind.title}: set hparams.ruins=0"
            )
        self._algorithm().check()

    def _check_learns_from_rollouts(self) -> None:
        if not self._kind.algorithm.learns_from_rollouts:
            raise InputError("a ruin policy, or one with its own fit, is not trained by the learner's loss")

    def _algorithm(self, algorithm_class: type[Algorithm] | None = None) -> Algorithm:
        """Make the algorithm anew, so that a subclass may change the policy or the settings at any time."""
        algorithm_class = algorithm_class or self._kind.algorithm
        factory = self._kind.factory(self.settings.effort, self.workers)
        return algorithm_class(self.policy, factory, self.settings, self.loss)

    @property
    def _overrides_loss(self) -> bool:
        return type(self).loss is not Learner.loss

    def loss(self, rollout: Rollout) -> Tensor:
        """Return one number to minimise, from `rollout.rewards` and `rollout.log_probabilities`."""
        if not self._overrides_loss and not self._has_noted_critic and rollout.has_critic:
            self._has_noted_critic = True
            _log.warning("REINFORCE does not use the policy's critic: give a learner with a loss that does")
        return reinforce_loss(
            rollout.rewards,
            rollout.log_probabilities,
            standardise=self.settings.standardise,
            entropy=self.settings.entropy,
        )

    def setup(self, stage: str) -> None:
        """Raise for a precision that the observations do not allow."""
        if self.trainer.precision not in _PRECISIONS:
            raise InputError(
                f"observations are in float32, so precision={self.trainer.precision} cannot be used: "
                "give 32-true, bf16-mixed or 16-mixed"
            )

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        """Leave the batch where it is, as the environments run on the CPU."""
        return batch

    def training_step(self, batch: Any, batch_index: int) -> Tensor | None:
        """Return the loss of one step, and log it with the episodes' scores."""
        if self.fits_itself:
            self._fit_for_an_epoch(batch)
            return None

        step = self._step_of(batch)
        instances, random = self._begin_step(batch)
        if step < self.settings.imitation_steps:
            algorithm = self._algorithm(self._kind.imitation)
        else:
            algorithm = self._algorithm()
        loss, scores = algorithm.update(instances, random)
        _check_loss(loss, step)

        self.log("loss", loss, batch_size=1)
        if scores is not None:
            self._log_scores("train", scores, batch_size=1)
        return loss

    def sample_rollout(self, batch: Any) -> Rollout:
        """Begin the training step for this batch, play its episodes, and log their scores."""
        self._check_learns_from_rollouts()
        instances, random = self._begin_step(batch)
        factory = self._algorithm().factory
        rollout = sample_rollout(self.policy, factory, instances, self.settings.samples, random)
        self._log_scores("train", scores_of(rollout), batch_size=1)
        return rollout

    def _step_of(self, batch: Any) -> int:
        """Return the step's number in the run.

        A batch is a step's number in its epoch, unless it comes from a user's loader.
        """
        if not isinstance(batch, int):
            return self.trainer.fit_loop.epoch_loop.total_batch_idx
        epoch = self.first_step // self.settings.validate_every + self.current_epoch
        return epoch * self.settings.validate_every + batch

    def _begin_step(self, batch: Any) -> tuple[Sequence[Instance], np.random.Generator]:
        """Seed the step and set its learning rate. Return its instances and its random numbers."""
        step = self._step_of(batch)
        random = np.random.default_rng([_TRAINING, self.seed, self.global_rank, step])
        torch.manual_seed(random.integers(2**62))
        self._decay_learning_rate(step)
        if isinstance(batch, int):
            return self.data.draw(random, self.settings.instances), random
        return list(instances_of_batch(batch, self.data.settings)), random

    def _decay_learning_rate(self, step: int) -> None:
        """Set the step's rate, unless a scheduler or a callback sets it."""
        if self._adam is None or self.trainer.lr_scheduler_configs:
            return
        group = self._adam.param_groups[0]
        last_set_here = group.get("decayed_lr", group["lr"])
        if group["lr"] == last_set_here:
            rate = self.settings.learning_rate_at(step)
            group["lr"] = rate
            group["decayed_lr"] = rate

    @property
    def fits_itself(self) -> bool:
        """Whether the policy trains by its own `fit`."""
        return self._kind.algorithm is OwnFit

    def fit_policy(self, first_step: int, steps: int) -> None:
        """Call the policy's own `fit`."""
        if self._fit_environment is None:
            factory = self._algorithm().factory
            self._fit_environment = fit_environment(factory, self.data)
        self.policy.fit(self._fit_environment, steps, self.seed + first_step)

    def _fit_for_an_epoch(self, batch: Any) -> None:
        """Take all of an epoch's steps in one call of `fit`. Its other batches then have nothing to do."""
        if not isinstance(batch, int):
            raise InputError("a policy with its own fit draws its own instances: give the loader as data")
        if batch > 0:
            return
        steps = self.settings.validate_every
        if self.trainer.max_steps >= 0:
            steps = min(steps, self.trainer.max_steps - self.global_step)
        self.fit_policy(self._step_of(batch), steps)

    def validation_step(self, batch: Any, batch_index: int, dataloader_idx: int = 0) -> Tensor:
        """Return the greedy makespans of some fixed instances that no run trains on."""
        return self._score(HeldOut.VALIDATION, batch, batch_index)

    def test_step(self, batch: Any, batch_index: int, dataloader_idx: int = 0) -> Tensor:
        """Do the same on other instances, which have not chosen a checkpoint either."""
        return self._score(HeldOut.TEST, batch, batch_index)

    def _score(self, stream: HeldOut, batch: Any, batch_index: int) -> Tensor:
        """Play a batch greedily, log its scores, and return its makespans."""
        is_held_out = isinstance(batch, int)  # and not from a user's loader
        if is_held_out:
            instances, random = self.data.held_out(stream, batch)
        else:
            instances = list(instances_of_batch(batch, self.data.settings))
            random = stream.random(batch_index)

        algorithm = self._algorithm()
        results = [algorithm.validate(alike, random) for alike in batches_of(instances)]
        returns, makespans = np.concatenate(results, axis=1)

        if self._trainer is not None:
            # Every process scores the same held-out batches, so there is then nothing to exchange.
            self._log_scores(
                stream.name.lower(),
                Scores(returns.mean(), makespans.mean()),
                batch_size=len(instances),
                sync_dist=True,
                rank_zero_only=is_held_out,
            )
        return torch.as_tensor(makespans)

    def _log_scores(self, stage: str, scores: Scores, **options: Any) -> None:
        self.log(f"{stage}_return", float(scores.mean_return), **options)
        self.log(f"{stage}_makespan", float(scores.makespan), **options)

    def train_dataloader(self) -> range:
        """Return an epoch's steps. A resumed run first completes the epoch that it was stopped in."""
        steps_per_epoch = self.settings.validate_every
        if self.current_epoch == 0:
            return range(self.first_step % steps_per_epoch, steps_per_epoch)
        return range(steps_per_epoch)

    def val_dataloader(self) -> range:
        """Return the batches of the held-out validation instances."""
        is_given_a_loader = self._trainer and not isinstance(self.trainer.train_dataloader, range | None)
        if is_given_a_loader and not self._has_data:
            _log.warning("validation is on uniform random instances: for your own, give a validation loader")
        return self.data.held_out_batches

    def test_dataloader(self) -> range:
        """Return the batches of the held-out test instances."""
        if isinstance(self.data.source, Sequence):
            _log.warning("the test is on the validation instances: for others, give Trainer.test a loader")
        return self.data.held_out_batches

    def configure_optimizers(self) -> Any:
        """Return Adam, whose learning rate decays with the steps."""
        self._adam = torch.optim.Adam(self.parameters(), self.settings.learning_rate)
        self._adam.param_groups[0]["decayed_lr"] = self.settings.learning_rate
        return self._adam

    def configure_gradient_clipping(
        self,
        optimizer: Any,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        """Clip to `gradient_norm`, unless the trainer has a limit of its own."""
        limit = self.settings.gradient_norm if gradient_clip_val is None else gradient_clip_val
        self.clip_gradients(optimizer, limit, gradient_clip_algorithm)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Add the fields with which the file opens wherever one of `train` does."""
        known_arguments: dict[str, Any] = {}
        if self._has_data:
            known_arguments["targets"] = self.data.size("targets")
            known_arguments["vehicles"] = self.data.size("vehicles")
        known_arguments |= self.settings.policy_args

        saved = self._saved_settings
        config = {"env": saved["env"], "env_args": saved["env_args"], "learner_args": saved}
        checkpoint[LIGHTNING_KEY] = checkpoint_fields(self.policy, known_arguments, self.global_step, config)

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: str | Path,
        map_location: Any = None,
        hparams_file: str | Path | None = None,
        strict: bool | None = None,
        weights_only: bool | None = None,
        **given: Any,
    ) -> Self:
        """Load a file of Lightning's or of `train`, always as weights only. `given` are new arguments."""
        if hparams_file is not None:
            given = yaml.safe_load(Path(hparams_file).read_bytes()) | given
        learner = load_learner(cls, checkpoint_path, given, strict=strict is not False)
        if isinstance(map_location, str | torch.device):
            return learner.to(map_location)
        return learner


def _point_settings(radius: float | None, vehicles: int | None, headings: int | None) -> dict[str, Any]:
    """Return those of the instances' settings that were given, by their names."""
    settings: dict[str, Any] = {}
    if radius is not None:
        settings["radius"] = radius
    if vehicles is not None:
        settings["vehicles"] = vehicles
    if headings is not None:
        settings["headings"] = headings
    return settings


def _check_loss(loss: object, step: int) -> None:
    if not isinstance(loss, Tensor) or loss.numel() != 1 or not loss.requires_grad:
        raise InputError("the loss must be one number, in a tensor that depends on the policy's weights")
    if not loss.isfinite():
        raise InputError(f"the loss is {loss.item()} at step {step}")


def _name_of_env(env: Any) -> str | None:
    if env is None or isinstance(env, str):
        return env
    return name_of(env) if hasattr(env, "__name__") else "an environment with no name"


def _freeze_all_but(policy: torch.nn.Module, part: str) -> None:
    """Let only the weights of this attribute of the policy learn."""
    part_of = {name: name.partition(".")[0] for name, _ in policy.named_parameters()}
    parts = list(dict.fromkeys(part_of.values()))
    one_of("hparams.only", part, parts)
    for name, weight in policy.named_parameters():
        weight.requires_grad_(part_of[name] == part)
