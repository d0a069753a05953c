"""Starts a real mrr-server on free ports."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

START_SECONDS = 1200  # a first start compiles, perhaps on a busy machine
COMMAND = [sys.executable, "-m", "mrr_server"]
FREE_PORTS = ["--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"]
COMPILER_VARIABLES = {"MRR_CACHE_DIR", "MRR_COMPILER", "MRR_CHECKS"}


def needs(*tools):
    """A mark that skips a test unless these programs are installed."""
    absent = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(absent), reason=f"not installed: {', '.join(absent)}")


def environment(extra=None):
    """Ours without any server settings, plus `extra`."""
    kept = {k: v for k, v in os.environ.items() if k in COMPILER_VARIABLES or k[:4] != "MRR_"}
    return kept | {name: str(value) for name, value in (extra or {}).items()}


def fetch(url, headers=None):
    """The body at a local URL, whatever proxy the environment names."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, headers=headers or {}), timeout=30) as response:
        return response.read().decode()


def eventually(condition, seconds=60):
    """Waits until `condition()` is true, and returns its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.05)
    return value


class Server:
    """`address` is HOST:PORT for gRPC, `page_url` and `metrics_url` are HTTP, `lines` its log."""

    def __init__(self, flags, env):
        self.process = subprocess.Popen(
            [*COMMAND, *FREE_PORTS, *map(str, flags)],
            env=environment(env),
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        self.lines = []
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    def _read_log(self):
        with self.process.stderr as log:
            for line in log:
                self.lines.append(line)

    def events(self, name):
        """The log's entries of one kind, so far."""
        entries = (json.loads(line) for line in self.lines if line.startswith("{"))
        return [entry for entry in entries if entry["event"] == name]

    def wait_for(self, name, seconds=START_SECONDS):
        eventually(lambda: self.events(name) or not self._reader.is_alive(), seconds)
        assert self.events(name), f"the server ended without {name!r}:\n{''.join(self.lines)}"
        return self.events(name)[0]

    def wait_until_serving(self):
        serving = self.wait_for("serving")
        self.address = serving["listen"]
        self.port = int(self.address.rpartition(":")[2])
        self.socket_path = serving.get("socket")
        self.metrics_address = serving["metrics"]
        self.page_url = f"http://{self.metrics_address}/"
        self.metrics_url = f"{self.page_url}metrics"
        self.worker_pids = serving["worker_pids"]

    def metric(self, name, **labels):
        """The sum of the samples that have this name and these labels. There must be one."""
        values = [
            sample.value
            for family in text_string_to_metric_families(fetch(self.metrics_url))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        assert values, f"no sample {name} {labels}"
        return sum(values)

    def stop(self, how=signal.SIGTERM):
        """Signals the server, waits for it and its workers, and returns its exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()
            self._reader.join(30)


@contextlib.contextmanager
def serve(*flags, env=None, wait=True):
    """A healthy server: `with serve("--solver", "native", env={"MRR_WORKERS": 2}) as server`."""
    server = Server(flags, env)
    try:
        if wait:
            server.wait_until_serving()
        yield server
    finally:
        server.stop()


@contextlib.contextmanager
def simulating(*flags):
    """`mrr-sim run --json` in the background. Its result is on the process's stdout."""
    command = [sys.executable, "-m", "mrr_sim", "run", "--json", *map(str, flags)]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()
