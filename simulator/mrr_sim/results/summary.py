"""A run's result for people to read. A row that would have nothing to say is left out."""

from collections.abc import Iterator

from mrr_sim.results.histogram import Histogram
from mrr_sim.results.run import SATISFIED_ON_TIME_SHARE, RunResult

Row = tuple[str, str]
_LABEL_WIDTH = 22
_UTILITY = "Utility is the share of the offered reward that was earned, by packets wholly on time"


def summary(result: RunResult) -> str:
    parts = [
        _heading(result),
        aligned(_types(result)),
        _labelled(_service(result)),
        _utilities(result),
        _labelled(_scheduler(result)),
    ]
    return "\n\n".join(filter(None, parts))


def _heading(result: RunResult) -> str:
    policy = result.policy
    name = policy.name + (f"({policy.max_set_size})" if policy.name == "mrr-ilp" else "")
    if result.uses_solver:
        name += f" on {policy.solver}"
    traffic = [f"{result.arrived_packets:,} packets"] if result.arrived_packets else []
    if result.elastic_bps is not None:
        traffic.append("elastic traffic")
    heading = (
        f"{name}, seed {result.seed}: {' and '.join(traffic) or 'no traffic'} in "
        f"{result.last_arrival_seconds:,.3f} s"
    )
    return heading if result.complete else f"{heading} (stopped early)"


def _types(result: RunResult) -> list[list[str]]:
    """A row for each type that had traffic, under one for all where there are several."""
    types = [kind for kind in result.types if kind.arrived or kind.elastic]
    if not types:
        return []
    rows = [["Traffic", "On time", "Mbit/s", "Median delay (ms)", "99th percentile", "Packets"]]
    if len(types) > 1:
        on_time = sum(kind.on_time for kind in types)
        ended = on_time + sum(kind.lost for kind in types)
        # A sender fills its buffer whatever the policy, so its delay would hide the packets'.
        delay = Histogram.merged(kind.delay for kind in types if not kind.elastic)
        share = on_time / ended if ended else None
        rows.append(_row("All", share, sum(result.subscriber_bps), delay, result.arrived_packets))
    for kind in types:
        name = printable(kind.name)
        rows.append(_row(name, kind.on_time_share, kind.bps, kind.delay, kind.arrived))
    return rows


def _row(
    name: str, on_time_share: float | None, bps: float | None, delay: Histogram, packets: int
) -> list[str]:
    delays = [delay.quantile(0.5), delay.quantile(0.99)]
    return [
        name,
        "-" if on_time_share is None else f"{on_time_share:.1%}",
        "-" if bps is None else _mbps(bps),
        *("-" if seconds is None else f"{seconds * 1e3:,.2f}" for seconds in delays),
        f"{packets:,}" if packets else "-",
    ]


def _service(result: RunResult) -> Iterator[Row]:
    if result.satisfied_share is not None:
        count = sum(share is not None for share in result.subscriber_on_time_shares)
        satisfied = f"{round(count * result.satisfied_share):,} of {count:,} subscribers"
        if count < len(result.subscriber_on_time_shares):
            satisfied += " with real-time traffic"
        yield "Satisfied", f"{satisfied} had {SATISFIED_ON_TIME_SHARE:.0%} of their packets on time"
    if len(rates := result.subscriber_bps) > 1:
        yield "Each subscriber", f"from {_mbps(min(rates))} to {_mbps(max(rates))} Mbit/s"
    if result.elastic_worst_bps not in (None, result.elastic_bps):
        yield "Slowest elastic flow", f"{_mbps(result.elastic_worst_bps or 0)} Mbit/s"
    if seconds := result.longest_unserved_seconds:
        yield (
            "Longest wait",
            f"{seconds * 1e3:,.1f} ms in which a backlogged queue was sent nothing",
        )
    if result.fairness is not None and len(result.subscriber_utilities) > 1:
        yield "Fairness", f"{result.fairness:.3f} (Jain's index of the subscribers' utilities)"
    if result.urllc.lost:
        yield "URLLC lost", _urllc_losses(result)
    if result.slice_shares:
        uses = (f"{id}: {share:.1%}" for id, share in result.slice_shares.items())
        yield "Band used by slice", ", ".join(uses)
    if result.shortfall_slots:
        yield "Behind a guarantee", f"{result.shortfall_slots:,} slots"
    if result.overflowed_packets:
        yield "Lost to a full buffer", f"{result.overflowed_packets:,} packets"


def _urllc_losses(result: RunResult) -> str:
    urllc = result.urllc
    causes = {
        "too large for the band": urllc.lost_beyond_band,
        "to block errors": urllc.lost_to_block_errors,
        "that the band could have carried": urllc.lost_within_band,
    }
    told = ", ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    return f"{urllc.lost:,} of {urllc.arrived:,}: {told}"


def _utilities(result: RunResult) -> str:
    """Ways of counting that give the same figure share a row."""
    ways = {
        "in steady state": result.utility_steady_state,
        "at the last arrival": result.utility,
        "once the queues had drained": result.utility_after_drain,
    }
    by_figure: dict[str, list[str]] = {}
    for way, utility in ways.items():
        if utility is not None:
            by_figure.setdefault(f"{utility:.3f}", []).append(way)
    rows = [f"  {figure} {', and '.join(same)}" for figure, same in by_figure.items()]
    return "\n".join([f"{_UTILITY}:", *rows]) if rows else ""


def _scheduler(result: RunResult) -> Iterator[Row]:
    timing = result.timing
    if not result.planned_slots:
        return
    yield "Plans", f"{result.planned_slots:,}, in {timing.wall_seconds:,.1f} s of wall clock"
    solve, source = _percentiles(timing.solve), "replies"
    if (scraped := timing.scraped_solve) and scraped.count == result.planned_slots:
        solve, source = [scraped.p50_seconds, scraped.p99_seconds, scraped.p999_seconds], "/metrics"
    yield "Time to plan", f"{_microseconds(solve)}, from the server's {source}"
    yield "Round trip", _microseconds(_percentiles(timing.round_trip))
    for label, count in (
        ("Degraded plans", result.degraded_slots),
        ("Lost replies", result.lost_replies),
        ("Refused blocks", result.refused_blocks),
    ):
        if count:
            yield label, f"{count:,}"
    if decisions := sum(result.admitted_per_decision.values()):
        shares = (f"{k}: {n / decisions:.1%}" for k, n in result.admitted_per_decision.items())
        yield "Packets per decision", ", ".join(shares)


def _percentiles(times: Histogram) -> list[float]:
    return [times.quantile(share) or 0.0 for share in (0.5, 0.99, 0.999)]


def _microseconds(percentiles: list[float]) -> str:
    median, p99, p999 = (1e6 * seconds for seconds in percentiles)
    return f"median {median:,.0f} us, p99 {p99:,.0f}, p99.9 {p999:,.0f}"


def _labelled(rows: Iterator[Row]) -> str:
    return "\n".join(f"{label:<{_LABEL_WIDTH}} {text}" for label, text in rows)


def _mbps(bps: float) -> str:
    return f"{bps / 1e6:,.2f}"


def printable(name: str) -> str:
    return "".join(char if char.isprintable() else "?" for char in name)


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:], strict=True)])
        for first, *rest in rows
    )
