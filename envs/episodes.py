"""The one interface to an environment's dynamics and reward.

Gymnasium's `step`, training, validation and decoding all play an environment through its `Episodes`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..core.engine.batches import InstanceBatch
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.plan import Plan
from .observations import Observation, observed_makespan, repeated


class Episodes(ABC):
    """`samples` episodes on each instance, stepped together. Episode e plays `instances[e // samples]`."""

    fixed: Observation  # the part of the observation that no step changes, with a row for each instance
    logits_shape: tuple[int, ...]  # of what a policy returns for one episode
    choices: tuple[int, ...]  # (actions,), or (parts, actions) if an action has several parts

    def __init__(self, instances: Sequence[Instance], samples: int) -> None:
        self.instances = InstanceBatch.of(instances)
        self.samples = samples

    @property
    def count(self) -> int:
        """The number of episodes."""
        return len(self.instances) * self.samples

    @property
    def done(self) -> bool:
        """Whether every episode has finished."""
        return bool(self.finished.all())

    @property
    def alike_at_start(self) -> int:
        """This many episodes in a row began with the same observation."""
        return self.samples

    @property
    def alike_now(self) -> int:
        """This many episodes in a row are known to have the same observation, so one call serves them."""
        return 1

    @property
    @abstractmethod
    def finished(self) -> np.ndarray:
        """A boolean for each episode."""

    @property
    @abstractmethod
    def makespans(self) -> np.ndarray:
        """Each episode's makespan so far."""

    @abstractmethod
    def observe_state(self) -> Observation:
        """Return new arrays for the part of the observation that steps change, with a row per episode."""

    @abstractmethod
    def act(self, actions: object, playing: np.ndarray) -> None:
        """Take an action in each episode that is `playing`."""

    @abstractmethod
    def plan(self, episode: int) -> Plan:
        """Return the plan of a finished episode."""

    def results(self, episodes: np.ndarray) -> tuple[list[Plan], np.ndarray]:
        """Return the plans of these finished episodes, and their exact makespans in the rewards' units."""
        plans = [self.plan(episode) for episode in episodes.tolist()]
        return plans, np.array([observed_makespan(plan) for plan in plans])

    def step(self, actions: object) -> np.ndarray:
        """Act in each unfinished episode, and return the rewards: the falls in the makespans."""
        before = self.makespans
        self.act(actions, ~self.finished)
        return before - self.makespans

    def observe(self) -> Observation:
        """Return the whole observation, with a row for each episode."""
        return repeated(self.fixed, self.samples) | self.observe_state()

    def action_mask(self) -> np.ndarray | None:
        """Return booleans [episode, *choices], or None if every action is allowed."""
        return None

    def accepts_logits(self, shape: tuple[int, ...]) -> bool:
        """Tell whether a policy may return logits of this shape for one episode."""
        return shape == self.logits_shape

    def tracks(self, episode: int) -> list[np.ndarray]:
        """Return the lines that a picture of the episode shows."""
        if not self.finished[episode]:
            return []
        return self.plan(episode).tracks()


def checked_actions(
    actions: object, shape: tuple[int, ...], limit: int, meaning: str, playing: np.ndarray
) -> np.ndarray:
    """Return `actions` as integers below `limit`. `meaning` says what was expected, for the error.

    The actions of episodes that are not `playing` are ignored.
    """
    try:
        array = np.asarray(actions)
    except ValueError:
        raise InputError(f"an action must be {meaning}, not a ragged list") from None
    if array.shape != shape or array.dtype.kind not in "iu":
        raise InputError(f"an action must be {meaning}: got {array.dtype} values of shape {array.shape}")
    array = np.array(array, np.int64, order="C")
    array[~playing] = 0
    if array.min() < 0:
        raise InputError(f"an action must be {meaning}: got {array.min()}")
    if array.max() >= limit:
        raise InputError(f"an action must be {meaning}: got {array.max()}")
    return array
