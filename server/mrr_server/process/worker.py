"""A worker process: warms a Scheduler up, then serves it until it is told to stop.

The supervisor runs this module with the open descriptors LINK COUNTERS RING COMPILE_LOCK [SOCKET]
as its arguments, and with SIGINT and SIGTERM blocked. Over the link come the Settings and then
"listen". Back go ("warm", Layout) and ("serving", None); or else ("failed", why), and the process
ends.
"""

import fcntl
import gc
import logging
import os
import signal
import socket
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import NoReturn

from mrr_compiler.cache import CACHE_DIR
from mrr_engine.support.tally import Tally
from mrr_server import compiling
from mrr_server.limits import MAX_MESSAGE_BYTES
from mrr_server.monitoring.counters import Layout, Writer
from mrr_server.monitoring.recorder import Ring
from mrr_server.scheduler import Scheduler
from mrr_server.serving import grpc_server
from mrr_server.serving.grpc_service import SERVICE, GrpcService
from mrr_server.serving.health import Health
from mrr_server.serving.memory_guard import guard_memory
from mrr_server.serving.polling import Poller
from mrr_server.serving.service import Service
from mrr_server.serving.socket_server import SocketServer
from mrr_server.support import logs
from mrr_server.support.settings import Settings, StartError

_INTERRUPTED_SECONDS = 2.0  # for solves to notice that they must end
_HURRY_SECONDS = 0.05
_FLUSH_SECONDS = 0.5
_SWITCH_SECONDS = 0.0005  # Python's 5 ms would let one slow solve cost other cells five slots


def _options(settings: Settings) -> dict[str, int]:
    return {
        "grpc.so_reuseport": int(settings.workers > 1),
        "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
        # A connection keeps a buffer as large as its largest reads, which would be megabytes.
        "grpc.tcp_receive_buffer_size": 128 << 10,
        "grpc.http2.bdp_probe": 0,  # or its frames and windows would grow to megabytes too
        # Clients wait in silence at this limit, so it lies above those that give a refusal.
        "grpc.max_concurrent_streams": 2 * (settings.max_streams + settings.max_calls) + 1024,
        # Our pings free the streams of a caller that vanished. Theirs may come every 10 s, and
        # half of that allows for jitter.
        "grpc.keepalive_time_ms": 60_000,
        "grpc.keepalive_permit_without_calls": 1,
        "grpc.http2.max_pings_without_data": 0,
        "grpc.http2.min_ping_interval_without_data_ms": 5_000,
    }


def _log_progress(percent: int) -> None:
    event = "still_compiling" if percent else "compiling"
    logs.log(event, compiling.progress_message(percent), cache=CACHE_DIR, percent=percent)


def _fill_cache(compile_lock: int) -> None:
    """One worker has the kernels compiled, and reports on it, while the others wait."""
    if not compiling.is_cached():
        fcntl.lockf(compile_lock, fcntl.LOCK_EX)
        if not compiling.is_cached():
            compiling.load_kernels(_log_progress)
        fcntl.lockf(compile_lock, fcntl.LOCK_UN)


def _follow(link: Connection, listen: threading.Event) -> NoReturn:
    """Ends the process as soon as the supervisor is gone, even if that was killed."""
    try:
        while link.recv() == "listen":
            listen.set()
    finally:
        os._exit(1)


def _serve(link: Connection, settings: Settings, descriptors: list[int]) -> None:
    counters_file, ring_file, compile_lock, *listener_files = descriptors
    listen = threading.Event()
    threading.Thread(target=_follow, args=(link, listen), daemon=True).start()
    scheduler = Scheduler(settings.solver, settings.max_solve_seconds)
    _fill_cache(compile_lock)
    scheduler.warm_up(_log_progress)

    offer = scheduler.describe()
    series = tuple((policy.name, solver) for policy in offer.policies for solver in offer.solvers)
    counters = Writer(counters_file, Layout(series, tuple(tally.name for tally in sorted(Tally))))
    server = grpc_server.Server(_options(settings))
    ring = Ring(ring_file) if settings.record else None
    service = Service(scheduler, settings, counters, ring)
    grpc_service = GrpcService(service, server.pool, settings.token)
    poller = Poller(settings.workers) if settings.busy_poll else None
    sockets = [SocketServer(socket.socket(fileno=file), service, poller) for file in listener_files]
    health = Health(SERVICE, settings.max_streams)
    gc.freeze()  # a full collection would otherwise walk all that the imports left
    sys.setswitchinterval(_SWITCH_SECONDS)
    link.send(("warm", counters.layout))

    listen.wait()
    guarded = (server.receptions, counters, settings.max_waiting_bytes)
    threading.Thread(target=guard_memory, args=guarded, daemon=True).start()
    server.start(settings.listen, settings.tls, {**grpc_service.methods(), **health.methods()})
    for local in sockets:
        local.start()
    link.send(("serving", None))
    signal.sigwait({signal.SIGTERM})

    health.stop_serving()
    service.admission.stop()
    grpc_service.close_idle_streams()
    for local in sockets:
        local.close_idle_streams()
    _drain(service, settings.grace_seconds)
    server.stop(_FLUSH_SECONDS)
    for local in sockets:
        local.stop(_FLUSH_SECONDS)


def _drain(service: Service, grace_seconds: float) -> None:
    drained = service.admission.drained
    drained.wait(grace_seconds)
    deadline = time.monotonic() + _INTERRUPTED_SECONDS
    while not drained.is_set() and time.monotonic() < deadline:
        service.hurry()  # again and again, since a solve that is just starting may miss it
        drained.wait(_HURRY_SECONDS)


def main() -> NoReturn:
    link_socket, *descriptors = map(int, sys.argv[1:])
    link = Connection(link_socket)
    status = 1
    try:
        settings: Settings = link.recv()
        logs.configure(settings.log_level)
        _serve(link, settings, descriptors)
        status = 0
    except StartError as error:
        link.send(("failed", str(error)))
    except Exception as error:
        logs.log("worker_failed", "the worker failed", logging.ERROR, error)
    finally:
        os._exit(status)  # threads may still be inside gRPC or a plug-in


if __name__ == "__main__":
    main()
