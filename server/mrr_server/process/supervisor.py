"""The `mrr-server` process: it holds the ports, keeps the workers alive and serves the metrics.

It loads no solver and answers no gRPC call, so nothing that it does can delay a slot by holding
a worker's interpreter lock. That is why a single worker has a supervisor too.
"""

import contextlib
import dataclasses
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from multiprocessing import Pipe
from typing import Any

from mrr_server.process import ports, socket_file
from mrr_server.support.logs import log
from mrr_server.support.memory_file import memory_file
from mrr_server.support.settings import Settings, StartError

# Lazy, so that these load while the workers do rather than before them.
lazy from mrr_server.monitoring.counters import Reader
lazy from mrr_server.monitoring.recorder import Recorder, Ring
lazy from mrr_server.monitoring.totals import Fleet
lazy from mrr_server.monitoring.web import WebServer

_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
_KILL_SECONDS = 4.0  # after the grace; a worker needs at most 3
_FLUSH_SECONDS = 2.0
_MAX_RESTART_SECONDS = 30.0
# Defaults only. gRPC's own log is not structured, and no BLAS routine is worth its threads.
_WORKER_ENVIRONMENT = {"GRPC_VERBOSITY": "NONE", "OPENBLAS_NUM_THREADS": "1"}

_Events = queue.SimpleQueue[tuple[str, int, Any]]  # what happened, to which worker, and details


class _Worker:
    """One process, and a thread that turns its messages and its death into events."""

    def __init__(self, index: int, settings: Settings, shared: list[int], events: _Events) -> None:
        self.counters_file = memory_file()
        self.listening = False
        self.link, theirs = Pipe()
        with theirs:
            descriptors = (theirs.fileno(), self.counters_file, *shared)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "mrr_server.process.worker", *map(str, descriptors)],
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                env=_WORKER_ENVIRONMENT | dict(os.environ),
            )
        self._thread = threading.Thread(target=self._relay, args=(index, settings, events))
        self._thread.daemon = True
        self._thread.start()

    def listen(self) -> None:
        self.listening = True
        with contextlib.suppress(OSError):  # its death is on its way as an event
            self.link.send("listen")

    def stop(self) -> None:
        self.process.send_signal(signal.SIGTERM if self.listening else signal.SIGKILL)

    def join(self, deadline: float) -> None:
        self._thread.join(max(deadline - time.monotonic(), 0))
        self.process.kill()
        self.process.wait()

    def _relay(self, index: int, settings: Settings, events: _Events) -> None:
        with contextlib.suppress(EOFError, OSError):
            self.link.send(settings)
            while True:
                kind, details = self.link.recv()
                events.put((kind, index, details))
        events.put(("exited", index, self.process.wait()))


class Supervisor:
    def __init__(self, settings: Settings) -> None:
        self._grpc_socket = ports.reserve(settings.listen, shared=settings.workers > 1)
        self._web_socket = None
        if settings.metrics:
            self._web_socket = ports.listen("--metrics", settings.metrics)
        self._settings = dataclasses.replace(
            settings,
            listen=ports.address_of(self._grpc_socket),
            metrics=ports.address_of(self._web_socket) if self._web_socket else None,
        )
        self._events: _Events = queue.SimpleQueue()
        self._compile_lock = memory_file()
        self._ring_files = [memory_file() for _ in range(settings.workers)]
        self._listener_files: list[int] = []
        self._listening = contextlib.ExitStack()
        self._cleanup = contextlib.ExitStack()
        self._workers: dict[int, _Worker] = {}
        self._serving: set[int] = set()
        self._started = False
        self._restart_seconds = [0.0] * settings.workers

    def run(self) -> None:
        """Serves until SIGTERM or Ctrl-C."""
        # Every thread and worker inherits the mask, so only `sigwait` ever sees these signals.
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        threading.Thread(target=self._await_signal, daemon=True).start()
        try:
            self._open_socket()
            for index in range(self._settings.workers):
                self._spawn(index)
            self._start_reporting()
            while (event := self._events.get())[0] != "signal":
                self._handle(*event)
            log("stopping", "stopping: running calls will finish", signal=event[2].name)
        finally:
            self._listening.close()  # first, so that a successor can start while calls finish
            for worker in self._workers.values():
                worker.stop()
            deadline = time.monotonic() + self._settings.grace_seconds + _KILL_SECONDS
            for worker in self._workers.values():
                worker.join(deadline)
            self._cleanup.close()
        log("stopped", "stopped")

    def _await_signal(self) -> None:
        self._events.put(("signal", 0, signal.Signals(signal.sigwait(_STOP_SIGNALS))))

    def _open_socket(self) -> None:
        if path := self._settings.socket:
            listening = socket_file.listen(path, self._settings.socket_mode)
            self._listener_files.append(self._listening.enter_context(listening).fileno())

    def _spawn(self, index: int) -> None:
        shared = [self._ring_files[index], self._compile_lock, *self._listener_files]
        self._workers[index] = _Worker(index, self._settings, shared, self._events)

    def _start_reporting(self) -> None:
        self._fleet = Fleet()
        if self._settings.record:
            recorder = Recorder(self._settings.record, self._settings.record_max_bytes)
            recorder.start([Ring(file) for file in self._ring_files], self._fleet.recording)
            self._cleanup.callback(recorder.close, _FLUSH_SECONDS)
        if self._web_socket:
            WebServer(self._web_socket, self._fleet, self._settings).start()

    def _handle(self, kind: str, index: int, details: Any) -> None:
        match kind:
            case "warm":
                self._on_warm(index, details)
            case "serving":
                self._on_serving(index)
            case "failed" if not self._started:
                raise StartError(details)
            case "failed":
                log("worker_failed", details, logging.ERROR, worker=index)
            case "exited":
                self._on_exit(index, details)
            case "due":
                self._spawn(index)

    def _on_warm(self, index: int, layout: Any) -> None:
        worker = self._workers[index]
        self._fleet.join(index, worker.process.pid, Reader(worker.counters_file, layout))
        if self._started:
            worker.listen()
        elif len(self._fleet.pids()) == self._settings.workers:
            # All begin together, or the quickest would get every early connection.
            for worker in self._workers.values():
                worker.listen()

    def _on_serving(self, index: int) -> None:
        self._serving.add(index)
        self._restart_seconds[index] = 0.0
        if self._started:
            pid = self._workers[index].process.pid
            log("worker_replaced", "a new worker is serving", worker=index, worker_pid=pid)
        elif len(self._serving) == self._settings.workers:
            self._started = True
            self._announce()

    def _on_exit(self, index: int, status: int) -> None:
        worker = self._workers.pop(index)
        os.close(worker.counters_file)
        self._fleet.leave(index)
        cause = f"signal {-status}" if status < 0 else f"status {status}"
        if not self._started:
            raise StartError(f"a worker ended with {cause} while starting")
        log("worker_died", f"a worker ended with {cause}", logging.ERROR, worker=index)
        self._fleet.restarts += 1
        wait_seconds = self._restart_seconds[index]
        self._restart_seconds[index] = min(2 * wait_seconds + 1, _MAX_RESTART_SECONDS)
        timer = threading.Timer(wait_seconds, self._events.put, [("due", index, None)])
        timer.daemon = True
        timer.start()

    def _announce(self) -> None:
        settings = self._settings
        if not settings.listen.ip.is_loopback:
            lacks = [] if settings.tls else ["TLS (--tls-cert)"]
            if not (settings.token or (settings.tls and settings.tls.client_ca)):
                lacks.append("authentication (--token-file or --tls-client-ca)")
            if lacks:
                message = f"listening beyond loopback without {' or '.join(lacks)}"
                log("unprotected", message, logging.WARNING, listen=str(settings.listen))
        page = f"; the live page is http://{settings.metrics}/" if settings.metrics else ""
        local = f" and socket:{settings.socket}" if settings.socket else ""
        log(
            "serving",
            f"serving on {settings.listen}{local}{page}",
            listen=str(settings.listen),
            socket=settings.socket,
            metrics=str(settings.metrics) if settings.metrics else None,
            solver=settings.solver,
            worker_pids=[worker.process.pid for worker in self._workers.values()],
        )
