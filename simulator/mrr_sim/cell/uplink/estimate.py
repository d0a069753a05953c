"""What the base station believes about one subscriber's queues. Sizes are bytes, by queue."""

from collections import Counter

from mrr_sim.cell.uplink.terminal import Contents


class Estimate:
    """The newest report, and the blocks that were granted for later slots than that report's."""

    def __init__(self) -> None:
        self._report: dict[int, int] = {}
        self._awaited: dict[int, dict[int, int]] = {}  # what was granted, by the block's slot
        self._received: dict[int, dict[int, int]] = {}  # what came, by the block's slot
        self._last_grant_slot = -1
        self.total_granted: Counter[int] = Counter()
        self.requests = False

    def queued(self) -> dict[int, int]:
        """What the report gave, less what has been received since. Empty queues are left out."""
        queued = {}
        for queue, size in self._report.items():
            left = size - sum(payloads.get(queue, 0) for payloads in self._received.values())
            if left > 0:
                queued[queue] = left
        return queued

    def granted(self, queue: int) -> int:
        """What has been granted and not yet received."""
        return sum(grants.get(queue, 0) for grants in self._awaited.values())

    def grant(self, slot: int, payload_bytes: dict[int, int]) -> None:
        self._awaited[slot] = payload_bytes
        self._last_grant_slot = slot
        self.total_granted.update(payload_bytes)
        self.requests = False

    def hear_request(self, slot: int) -> None:
        """A grant for a later slot than the request's already answers it."""
        self.requests |= slot >= self._last_grant_slot

    def hear_block(self, slot: int, contents: Contents | None) -> None:
        """The block first sent in `slot` was decoded, or with None was given up."""
        if self._awaited.pop(slot, None) is None or contents is None:
            return  # a newer report has overtaken it, or it says nothing
        if contents.report is None:
            self._received[slot] = contents.payload_bytes
            return
        self._report = contents.report
        self._awaited = {later: one for later, one in self._awaited.items() if later > slot}
        self._received = {later: one for later, one in self._received.items() if later > slot}
