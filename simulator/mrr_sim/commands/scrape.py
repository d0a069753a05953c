"""Solver latency from the servers' /metrics, as the rise over one run."""

import http.client
import math
import urllib.request
from collections import Counter
from collections.abc import Sequence

from prometheus_client.parser import text_string_to_metric_families

from mrr_sim.results.run import Percentiles

_TIMEOUT_SECONDS = 5
_MAX_BYTES = 1 << 24
Buckets = dict[tuple[str, str, float], float]  # counts by policy, solver and upper edge


class SolveScraper:
    """Make it before the run, and ask for `percentiles` after."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._before = {url: _scrape(url) for url in urls}

    def percentiles(self, policy: str, solver: str) -> Percentiles | None:
        """None if no server that can be read both times has seen such a call since."""
        counts: Counter[float] = Counter()
        for url, before in self._before.items():
            after = _scrape(url) if before is not None else None
            if before is None or after is None:
                continue
            if any(after.get(key, 0) < count for key, count in before.items()):
                before = {}  # the server was restarted
            for key, count in after.items():
                if key[:2] == (policy, solver):
                    counts[key[2]] += round(count - before.get(key, 0))
        if not counts[math.inf]:
            return None
        return Percentiles(
            count=counts[math.inf],
            p50_seconds=bucket_quantile(counts, 0.5),
            p99_seconds=bucket_quantile(counts, 0.99),
            p999_seconds=bucket_quantile(counts, 0.999),
        )


def bucket_quantile(counts: dict[float, int], share: float) -> float:
    """Interpolates in cumulative buckets, as Prometheus's `histogram_quantile` does."""
    rank, low, below = share * counts[math.inf], 0.0, 0
    for edge, count in sorted(counts.items())[:-1]:
        if count >= rank:
            return low + (edge - low) * (rank - below) / (count - below)
        low, below = edge, count
    return low


def _scrape(url: str) -> Buckets | None:
    # The metrics port is on the host that gRPC reaches, so a web proxy has no part in it.
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=_TIMEOUT_SECONDS) as page:
            families = text_string_to_metric_families(page.read(_MAX_BYTES).decode())
        return {
            (labels["policy"], labels["solver"], float(labels["le"])): value
            for family in families
            for name, labels, value, *_ in family.samples
            if name == "mrr_solve_seconds_bucket"
        }
    except OSError, ValueError, KeyError, http.client.HTTPException:
        return None
