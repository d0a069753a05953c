"""Policies that misbehave. A server finds them when this folder is on its PYTHONPATH."""

import fcntl
import os

import numpy as np


class Held:
    """Adds a byte to the file $GATE, and waits for as long as a test has that locked."""

    def choose(self, heads):
        with open(os.environ["GATE"], "ab", buffering=0) as gate:
            gate.write(b".")
            fcntl.flock(gate, fcntl.LOCK_SH)
        return np.ones_like(heads.rates_bps)


class Raises:
    """Fails."""

    def choose(self, heads):
        raise ZeroDivisionError('a "quoted"\nsecond line')


class Overbooks:
    """Gives out each RB twice."""

    def choose(self, heads):
        return np.full_like(heads.rates_bps, 2)
