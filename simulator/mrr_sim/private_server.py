"""A server of the simulator's own, on free loopback ports."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator

_COMMAND = ["-P", "-m", "mrr_server", "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"]
_STOP_SECONDS = 15
_COMPILING = ("compiling", "still_compiling")
_INHERITED = ("MRR_CACHE_DIR", "MRR_COMPILER", "MRR_CHECKS")  # They choose the kernels.


class ServerFailed(Exception):
    """The server ended before it was ready."""


@contextlib.contextmanager
def private_server(tell: Callable[[str], object], *flags: str) -> Iterator[str]:
    """Yields the address of a healthy server. `tell` hears of a long start, and of its errors."""
    # MRR_* variables set the flags of the user's own server, such as its token or recording.
    env = {k: v for k, v in os.environ.items() if k in _INHERITED or not k.startswith("MRR_")}
    process = subprocess.Popen(
        [sys.executable, *_COMMAND, *flags],
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        process_group=0,  # Ctrl-C is for the simulator, which still has metrics to read
    )
    outcome: queue.SimpleQueue[str | ServerFailed] = queue.SimpleQueue()
    threading.Thread(target=_follow, args=(process.stderr, outcome, tell), daemon=True).start()
    try:
        address = outcome.get()
        if isinstance(address, ServerFailed):
            raise address
        yield address
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired, KeyboardInterrupt:
            process.kill()
            process.wait()


def _follow(
    log: Iterable[str],
    outcome: queue.SimpleQueue[str | ServerFailed],
    tell: Callable[[str], object],
) -> None:
    """Reads the log to its end, since a full pipe would stall the server."""
    last_lines: deque[str] = deque(maxlen=5)
    for line in log:
        try:
            entry = dict(json.loads(line))
        except TypeError, ValueError:
            last_lines.append(line.strip())
            continue
        if entry.get("event") == "serving":
            outcome.put(entry["listen"])
        elif entry.get("event") in _COMPILING or entry.get("level") in ("warning", "error"):
            tell(f"Server: {entry.get('message')}")
    outcome.put(ServerFailed("the server did not start: " + "\n".join(last_lines)))
