"""`--busy-poll`: waits for a caller's next request without going to sleep.

Waking a thread on a core that has gone idle takes about as long as planning a slot.
"""

import ctypes
import os
import select
import socket
import threading

import numba

from mrr_engine.support.compiled import clock_seconds

IDLE_SECONDS = 0.25

_libc = ctypes.CDLL(None)
_poll = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, ctypes.c_ulong, ctypes.c_int)(
    ("poll", _libc)
)
_yield_core = ctypes.CFUNCTYPE(ctypes.c_int)(("sched_yield", _libc))


class _PollFd(ctypes.Structure):
    _fields_ = (("fd", ctypes.c_int), ("events", ctypes.c_short), ("revents", ctypes.c_short))


def _spin(poll_fd_address: int, seconds: float) -> None:
    until = clock_seconds() + seconds
    while _poll(poll_fd_address, 1, 0) == 0 and clock_seconds() < until:
        _yield_core()  # the caller may be waiting for this very core


class Poller:
    """Polls for as many connections at once as half of the cores allow. The others sleep."""

    def __init__(self, workers: int) -> None:
        # Compiled, so that it spins without the interpreter lock, which other callers need.
        self._spin = numba.njit("void(uintp, float64)", nogil=True)(_spin)
        cores = os.process_cpu_count() or 1
        self._cores = [threading.Lock() for _ in range(max(cores // 2 // workers, 1))]

    def wait(self, connection: socket.socket) -> None:
        """Returns when there is something to read, after IDLE_SECONDS, or if no core is free."""
        for core in self._cores:
            if core.acquire(blocking=False):
                watched = _PollFd(connection.fileno(), select.POLLIN)
                self._spin(ctypes.addressof(watched), IDLE_SECONDS)
                core.release()
                return
