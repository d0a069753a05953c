"""Independent random streams of one seed: changing one part of a scenario moves no other."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The numbers are part of what a seed means: add to them, never change them."""

    PLACEMENT = 0
    SHADOWING = 1
    SPEED = 2
    FADING = 3
    TRAFFIC = 4
    BLOCK_ERRORS = 5
    BLOCKING = 6
    REFUSALS = 7
    LOST_REPLIES = 8

    def random(self, seed: int, *keys: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(self, *keys)))
