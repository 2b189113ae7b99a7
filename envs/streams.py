"""Random numbers for the instances that nothing may train on."""

from enum import IntEnum

import numpy as np

# No seed that a person or a trainer picks is this large, so `reset(seed=...)` never meets these instances.
_ENTROPY = 0x9D2C5680_B1A4F3E7_5C0FFEE1_D0B125A7


class HeldOut(IntEnum):
    """A use of instances that training must not see. Each has a stream of its own."""

    VALIDATION = 1
    TEST = 2
    EVALUATION = 3

    def random(self, part: int = 0) -> np.random.Generator:
        """Return the generator for one part of this use."""
        return np.random.default_rng(np.random.SeedSequence(_ENTROPY, spawn_key=(int(self), part)))
