"""Keeps calls in mid-solve for as long as a test likes, through the plug-in policy `held`."""

import contextlib
import fcntl
from pathlib import Path

from tests.servers import eventually


class Gate:
    def __init__(self, folder):
        self._path = folder / "gate"
        self.env = {"PYTHONPATH": Path(__file__).with_name("plugins"), "GATE": self._path}

    @contextlib.contextmanager
    def shut(self):
        with self._path.open("wb") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def arrivals(self):
        """Solves that have begun since it was last shut."""
        return self._path.stat().st_size

    def wait_for(self, count):
        eventually(lambda: self.arrivals() == count)
