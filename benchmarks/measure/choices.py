"""What the learned rule prefers: the ruins that it picks, against all that it is offered."""

import numpy as np

from dubins_mtsp.envs import ImproveEnv, ImproveVectorEnv
from dubins_mtsp.search.learned.features import CONTEXT, PER_KIND
from dubins_mtsp.search.rules import shipped_rule

from .common import show

_EPISODES, _STEPS, _SHOWN = 16, 4000, 6


def main() -> None:
    weights, random = shipped_rule("learned").weights, np.random.default_rng(0)
    assert weights is not None
    envs, seen, picked = ImproveVectorEnv(_EPISODES, targets=100, steps=_STEPS), [], []
    features = envs.reset(seed=1)[0]["features"]
    for _ in range(_STEPS):
        logits = np.maximum(features @ weights[:-2] + weights[-2], 0) @ weights[-1]
        actions = (logits + random.gumbel(size=logits.shape)).argmax(axis=1)
        seen.append(features.reshape(-1, features.shape[-1]))
        picked.append(features[np.arange(_EPISODES), actions])
        features = envs.step(actions)[0]["features"]
    offered, chosen, rows = np.concatenate(seen), np.concatenate(picked), []
    for kind, name in enumerate(("strings", "reconnections")):
        columns = CONTEXT + kind * PER_KIND + np.arange(PER_KIND)
        every, own = (ruins[ruins[:, 0] == kind][:, columns] for ruins in (offered, chosen))
        shifts = (own.mean(axis=0) - every.mean(axis=0)) / every.std(axis=0)
        notes = (
            f"{ImproveEnv.feature_names[columns[at]]} {shifts[at]:+.2f}"
            for at in np.argsort(-abs(shifts))[:_SHOWN]
        )
        shares = {"offered": f"{len(every) / len(offered):.0%}", "picked": f"{len(own) / len(chosen):.0%}"}
        rows.append({"method": name, **shares, "notes": ", ".join(notes)})
    show("How far the picked ruins' features are from the offered ones', in standard deviations", rows)


if __name__ == "__main__":
    main()
