"""What every decoder is given, and what it offers."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from ...core.engine.router import THOROUGH_EFFORT
from ...core.errors import InputError, positive_number, whole_number
from ...core.instance import Instance
from ...core.options import TEMPERATURE
from ...core.plan import Plan
from ...core.run import Run
from ...envs.factories import EpisodeFactory
from ..policies.interface import Policy
from .strategies import Sampling

MAX_BEAM = 4096
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DecodingOptions:
    """Each of `symmetries` augmentations of the instance gets its greedy plan, and then samples or a beam.

    With `fills_time` those three are 1, and the greedy plan is improved on until the run is over.
    """

    samples: int = 1
    beam: int = 1
    symmetries: int = 1
    temperature: float = TEMPERATURE
    effort: int = THOROUGH_EFFORT
    step_effort: int | None = None
    fills_time: bool = False

    def __post_init__(self) -> None:
        positive_number("the temperature", self.temperature)
        whole_number("beam", self.beam, 1, MAX_BEAM)
        whole_number("samples", self.samples, 1)
        whole_number("symmetries", self.symmetries, 1)
        whole_number("effort", self.effort, 0)
        if self.samples > 1 and self.beam > 1:
            raise InputError("samples and beam are two ways to get many plans: give one of them")

    @property
    def details(self) -> dict[str, int]:
        """What a plan's details say about these options."""
        details = {}
        if self.beam > 1:
            details["beam"] = self.beam
        if self.symmetries > 1:
            details["symmetries"] = self.symmetries
        return details

    @property
    def is_greedy(self) -> bool:
        """Whether the greedy plan is the only one."""
        return self.samples == self.beam == self.symmetries == 1 and not self.fills_time


class Decoder(ABC):
    """A decoder makes one plan with a policy. `factory` takes an effort and a number of threads."""

    def __init__(
        self,
        policy: Policy,
        factory: Callable[[int, int], EpisodeFactory],
        options: DecodingOptions,
        run: Run,
    ) -> None:
        self.check(options)
        self.policy = policy
        self.factory = factory
        self.options = options
        self.run = run
        self.generator = torch.Generator().manual_seed(run.seed)
        self.random = np.random.default_rng(run.seed)
        for note in self._unused_options():
            _log.warning("%s", note)

    @classmethod  # noqa: B027 (most serve every option)
    def check(cls, options: DecodingOptions) -> None:
        """Raise for a way of decoding that the environment cannot serve."""

    @abstractmethod
    def plan(self, instance: Instance) -> Plan:
        """Return the best plan that the policy finds within the options and the run's limits."""

    def _unused_options(self) -> list[str]:
        """Return a note for each option that was given and will have no effect."""
        options = self.options
        notes = []
        draws_samples = options.samples > 1 or self._samples_until_over()
        if options.temperature != TEMPERATURE and not draws_samples:
            notes.append("the only sample is the greedy one, so the temperature is not used: raise samples")
        if options.step_effort is not None and not self._routes_between_steps():
            notes.append("only an insertion policy is routed between its steps, so step_effort is not used")
        return notes

    def _samples_until_over(self) -> bool:
        return self.options.fills_time

    def _routes_between_steps(self) -> bool:
        return False


class CandidateDecoder(Decoder):
    """A decoder that keeps the best of several candidates. `samples` counts them, each as one iteration."""

    samples = 0

    def _sampling(self, count: int) -> Sampling:
        return Sampling(count, self.options.temperature, self.generator)

    def _within_iterations(self, count: int) -> int:
        """Return how many of `count` further candidates the run's iterations allow."""
        if self.run.iterations is None:
            return count
        return min(count, self.run.iterations - self.samples)

    def _unused_options(self) -> list[str]:
        notes = super()._unused_options()
        if self.options.is_greedy and self.run.iterations is not None and not self.run.may_stop_early:
            notes.append(
                "the policy makes one greedy plan, so iterations is not used: add samples or a time limit"
            )
        return notes
