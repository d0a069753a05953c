"""The subscribers' channel reports, as the `subscribers` field of a request."""

import functools
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from mrr_client.encoding import encode_subscribers
from mrr_sim.radio.link import LinkBlock
from mrr_sim.scenario import Scenario


class Reports:
    """An entry ends with its channel, and what comes before that seldom changes, so it is kept."""

    def __init__(self, scenario: Scenario, block: LinkBlock) -> None:
        self._count = scenario.subscribers.count
        self.layers = scenario.link.layers if scenario.link.layers > 1 else 0
        self._max_bps = scenario.subscribers.max_bps or None
        self._is_cqi = block.cqi is not None
        self._type = np.dtype(np.uint8 if self._is_cqi else "<f8")
        self._width = (block.rates_bps if block.cqi is None else block.cqi).shape[2]
        self._row_type = np.dtype((np.void, self._width * self._type.itemsize))
        self._head = functools.cache(self._encode_head)
        self._plain_heads = [self._head(one, False, None) for one in range(self._count)]

    def encode(
        self,
        block: LinkBlock,
        index: int,
        blocked: Collection[int],
        free_processes: Sequence[int] | None,
    ) -> bytes:
        if free_processes:
            heads = [self._head(one, one in blocked, n) for one, n in enumerate(free_processes)]
        else:
            heads = self._plain_heads.copy()
            for one in blocked:
                heads[one] = self._head(one, True, None)
        rows = (block.rates_bps if block.cqi is None else block.cqi)[index]
        pieces: list[Any] = heads * 2
        pieces[::2] = heads
        pieces[1::2] = np.frombuffer(rows.astype(self._type).tobytes(), self._row_type).tolist()
        return b"".join(pieces)

    def _encode_head(self, subscriber: int, blocked: bool, free_processes: int | None) -> bytes:
        row = np.zeros((1, self._width))
        entry = encode_subscribers(
            None if self._is_cqi else row,
            row if self._is_cqi else None,
            [subscriber],
            [subscriber] if blocked else [],
            self.layers,
            max_bps=self._max_bps,
            free_harq_processes=free_processes,
        )
        return entry[: -self._row_type.itemsize]
