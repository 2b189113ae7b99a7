"""What the learned rule prefers: the ruins that it picks, against all that it is offered."""

import numpy as np

from dubins_mtsp.envs import ImproveEnv, ImproveVectorEnv
from dubins_mtsp.search.learned.features import CONTEXT, PER_KIND
from dubins_mtsp.search.rules import shipped_rule

from .common import Row, show

_EPISODES = 16
_STEPS = 4000
_FEATURES_SHOWN = 6

_KINDS = ("strings", "reconnections")
_KIND_FEATURE = 0  # its value is the index of a ruin's kind


def _logits(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the scores of the rule's network, which has one hidden layer."""
    hidden_weights = weights[:-2]
    biases, output_weights = weights[-2:]
    hidden = np.maximum(features @ hidden_weights + biases, 0)
    return hidden @ output_weights


def _played() -> tuple[np.ndarray, np.ndarray]:
    """Let the rule play. Return the features of the ruins that it was offered, and of those it picked."""
    weights = shipped_rule("learned").weights
    assert weights is not None
    random = np.random.default_rng(0)
    envs = ImproveVectorEnv(_EPISODES, targets=100, steps=_STEPS)
    observation, _ = envs.reset(seed=1)

    offered = []
    picked = []
    for _ in range(_STEPS):
        features = observation["features"]  # [episode, ruin, feature]
        logits = _logits(features, weights)
        actions = (logits + random.gumbel(size=logits.shape)).argmax(axis=1)  # a sample of the softmax
        offered.append(features.reshape(-1, features.shape[-1]))
        picked.append(features[np.arange(_EPISODES), actions])
        observation, *_ = envs.step(actions)
    return np.concatenate(offered), np.concatenate(picked)


def _row(kind: int, all_offered: np.ndarray, all_picked: np.ndarray) -> Row:
    """Return the row of one kind of ruin, with the features in which the picked ones differ the most."""
    columns = CONTEXT + kind * PER_KIND + np.arange(PER_KIND)
    offered = _of_kind(all_offered, kind)[:, columns]
    picked = _of_kind(all_picked, kind)[:, columns]
    shifts = (picked.mean(axis=0) - offered.mean(axis=0)) / offered.std(axis=0)

    names = [ImproveEnv.feature_names[column] for column in columns]
    largest = np.argsort(-abs(shifts))[:_FEATURES_SHOWN]
    notes = [f"{names[feature]} {shifts[feature]:+.2f}" for feature in largest]
    return {
        "method": _KINDS[kind],
        "offered": f"{len(offered) / len(all_offered):.0%}",
        "picked": f"{len(picked) / len(all_picked):.0%}",
        "notes": ", ".join(notes),
    }


def _of_kind(ruins: np.ndarray, kind: int) -> np.ndarray:
    return ruins[ruins[:, _KIND_FEATURE] == kind]


def main() -> None:
    offered, picked = _played()
    rows = [_row(kind, offered, picked) for kind in range(len(_KINDS))]
    show("How far the picked ruins' features are from the offered ones', in standard deviations", rows)


if __name__ == "__main__":
    main()
