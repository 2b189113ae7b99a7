"""What environments with masked actions share: refusing such an action, or playing another in its place."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from ..core.errors import InputError, one_of
from .adapters import EnvAdapter, Info, VectorAdapter, reported
from .episodes import Episodes, checked_actions


class MaskedEpisodes(Episodes):
    """Episodes whose action is one number. A subclass keeps `_action_mask` up to date."""

    _action_mask: np.ndarray  # booleans [episode, action]
    _action_meaning: str  # for errors

    @abstractmethod
    def _why_masked(self, action: int) -> str:
        """Return the reason, for an error."""

    def action_mask(self) -> np.ndarray:
        return self._action_mask.copy()

    def _unmasked(self, actions: object, playing: np.ndarray) -> np.ndarray:
        """Return the actions as integers. Raise if any of them is masked."""
        checked = self._checked(actions, playing)
        masked = self._masked_episodes(checked, playing)
        if len(masked):
            action = checked[masked[0]]
            raise InputError(
                f"action {action} is masked: {self._why_masked(action)}. "
                'For an agent that knows no masks, make the environment with masked_actions="repair"'
            )
        return checked

    def allowed_instead(self, actions: object, playing: np.ndarray) -> np.ndarray:
        """Replace each masked action by the next row that is allowed, counting up and around."""
        checked = self._checked(actions, playing)
        masks = self._action_mask.reshape(self.count, *self.logits_shape)
        for episode in self._masked_episodes(checked, playing):
            row, *column = np.unravel_index(checked[episode], self.logits_shape)
            allowed = np.flatnonzero(masks[episode][:, *column])
            row = allowed[allowed.searchsorted(row) % len(allowed)]
            checked[episode] = np.ravel_multi_index((row, *column), self.logits_shape)
        return checked

    def _checked(self, actions: object, playing: np.ndarray) -> np.ndarray:
        (limit,) = self.choices
        meaning = f"a whole number from 0 to {limit - 1}, {self._action_meaning}"
        return checked_actions(actions, (self.count,), limit, meaning, playing)

    def _masked_episodes(self, actions: np.ndarray, playing: np.ndarray) -> np.ndarray:
        is_allowed = self._action_mask[np.arange(self.count), actions]
        return np.flatnonzero(playing & ~is_allowed)


MaskedType = TypeVar("MaskedType", bound=MaskedEpisodes)


class MaskedVectorEnv(VectorAdapter[MaskedType]):
    """A vector environment whose actions are masked."""

    def _set_masked_actions(self, masked_actions: str) -> None:
        one_of("masked_actions", masked_actions, ["raise", "repair"])
        self._repairs = masked_actions == "repair"

    def _play(self, actions: Any, playing: np.ndarray) -> tuple[np.ndarray, Info]:
        episodes = self._started()
        if not self._repairs:
            return episodes.step(actions), {}
        allowed = episodes.allowed_instead(actions, playing)
        info = reported(playing, repaired=playing & (allowed != actions), action=allowed)
        return episodes.step(allowed), info

    def action_masks(self) -> np.ndarray:
        return self._started().action_mask()


class MaskedEnv(EnvAdapter):
    """A single environment whose actions are masked."""

    _vector: MaskedVectorEnv

    def action_masks(self) -> np.ndarray:
        """Return the mask as booleans, under the name that sb3-contrib looks for."""
        return self._vector.action_masks()[0]
