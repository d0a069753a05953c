"""Where a sweep's jobs run: in this process, on this machine's cores or on a Dask cluster."""

import contextlib
import itertools
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from typing import Protocol

from mrr_sim.sweep.records import SweepError

_CONNECT_SECONDS = 10
_SPARE_JOBS = 32


class Map(Protocol):
    def __call__[T, R](self, function: Callable[[T], R], items: Sequence[T], /) -> Iterator[R]:
        """Yields each result as soon as it is ready, in any order."""


@contextlib.contextmanager
def on_this_machine(processes: int) -> Iterator[Map]:
    """Leaving it abandons the jobs in hand."""
    if processes == 1:
        yield map
        return
    # gRPC does not survive a fork.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _follow_parent)

    def run[T, R](function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        # Workers start here and inherit the mask, so Ctrl-C reaches the sweep alone.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            futures = [pool.submit(function, item) for item in items]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return (future.result() for future in as_completed(futures))

    try:
        yield run
    except BrokenExecutor:
        raise SweepError("a worker was killed; if memory ran out, lower --jobs") from None
    finally:
        pool.kill_workers()


def _follow_parent() -> None:
    """Ends this worker when the sweep ends, even by a kill."""

    def watch(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


@contextlib.contextmanager
def on_dask(address: str, tell: Callable[[str], object]) -> Iterator[Map]:
    """Leaving it releases the jobs that have not started. The cluster lives on."""
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise SweepError("--dask needs the dask extra: pip install '.[dask]' in a clone") from None
    try:
        get_address_host_port(address, strict=True)  # or the client hangs on exit
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise SweepError(f"--dask {address}: cannot reach a scheduler: {error}") from None

    def run[T, R](function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        unsent = (
            client.submit(function, item, pure=False, priority=-index)
            for index, item in enumerate(items)
        )
        try:
            # Sending all at once would leave the first results unsaved meanwhile.
            ahead = itertools.islice(unsent, _SPARE_JOBS + sum(client.nthreads().values()))
            sent = distributed.as_completed(ahead, loop=client.loop)
            for future in sent:
                yield future.result()
                sent.update(itertools.islice(unsent, 1))
        except SweepError:
            raise
        except Exception as error:  # whatever a remote machine may lack or suffer
            raise SweepError(f"--dask {address}: {type(error).__name__}: {error}") from None

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it repeats those errors
    with client:
        if not client.nthreads():
            tell(f"Waiting for a worker to join {address}.")
        yield run
