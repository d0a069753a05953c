"""The caller's view of its calls, which each request carries to the server's metrics."""

import contextlib
import time
from collections.abc import Iterator

from grpc import StatusCode

from mrr.v1.scheduler_pb2 import DecideRequest
from mrr_client.errors import SchedulerError

_MOST_MISSED_SLOTS = 2**32 - 1  # the field's range


class CallerView:
    """Times each call, and counts those that bring no plan within their timeout."""

    def __init__(self) -> None:
        self._round_trip_seconds = 0.0
        self._missed_slots = 0

    @contextlib.contextmanager
    def call(self, timeout_seconds: float) -> Iterator[bytes]:
        """Surrounds one call, and gives the bytes to add to each of its requests."""
        reported_slots = min(self._missed_slots, _MOST_MISSED_SLOTS)
        report = DecideRequest()
        if self._round_trip_seconds or reported_slots:
            report.caller.round_trip_seconds = self._round_trip_seconds
            report.caller.missed_slots = reported_slots
        # Until a plan comes, this slot is missed and its round trip is not known.
        self._round_trip_seconds = 0.0
        self._missed_slots = 1
        began = time.perf_counter()
        try:
            yield report.SerializeToString()
        except SchedulerError as error:
            # A server that was only late has read the report, and must not count it twice.
            if error.code is not StatusCode.DEADLINE_EXCEEDED:
                self._missed_slots += reported_slots
            raise
        self._round_trip_seconds = time.perf_counter() - began
        self._missed_slots = int(self._round_trip_seconds > timeout_seconds)
