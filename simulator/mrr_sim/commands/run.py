"""`mrr-sim run`: one run against a server."""

import contextlib
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence

import click
import grpc
from tqdm import tqdm

from mrr_client import Client, Credentials, SchedulerError
from mrr_client.channel import socket_path, split_addresses
from mrr_client.check import BrokenPlan
from mrr_sim.commands.options import connection_options, override, scenario_options, tell
from mrr_sim.commands.scrape import SolveScraper
from mrr_sim.private_server import ServerFailed, private_server
from mrr_sim.results.run import RunResult
from mrr_sim.results.summary import summary
from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.simulation import Progress, simulate

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_BEHIND_SECONDS = 0.25
_LIGHTEST_LIKELY_BPS = 1e6  # less keeps only a PRB or two busy, and gives a scheduler no choice
_TOO_SLOW = "This machine cannot keep to the pace. Try a lower one, or a lighter load."


@click.command()
@click.option("--policy", help="mrr-lp2 by default; `mrr-call describe` lists a server's.")
@click.option("--rate", type=float, metavar="PER_S", help="Packets a second, Poisson or traced.")
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, show_default=True, help="Fixes the run."
)
@scenario_options
@click.option("--forever", is_flag=True, help="Run on until Ctrl-C, then print the result so far.")
@click.option(
    "--pace",
    type=click.FloatRange(min=1e-6),
    is_flag=False,
    flag_value=1.0,
    metavar="[SPEED]",
    help="Keep to the wall clock, or to this multiple of it.",
)
@click.option(
    "--local-socket/--no-local-socket",
    default=None,
    help="Reach a server of its own over a Unix socket, and not gRPC. The default with --pace.",
)
@click.option("--explain", is_flag=True, help="Count the packets that each decision admits.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@connection_options
@click.option(
    "--metrics-url",
    "metrics_urls",
    multiple=True,
    metavar="URL",
    help="Where /metrics is, if not on the port that the server describes.",
)
def run(
    scenario: Scenario,
    policy: str | None,
    rate: float | None,
    seed: int,
    forever: bool,
    pace: float | None,
    local_socket: bool | None,
    explain: bool,
    as_json: bool,
    servers: Sequence[str],
    credentials: Credentials,
    metrics_urls: Sequence[str],
) -> None:
    """Run a scenario against a server, check every plan and print the result.

    Without --server it starts a server of its own and stops it afterwards.
    """
    if local_socket and servers:
        raise click.UsageError("give a running server's socket as --server socket:PATH,HOST:PORT")
    endless = {"run.packets": 0, "run.seconds": 0} if forever else {}
    if rate is not None and scenario.packet_trace.files:
        scenario = override(scenario, {"packet_trace.match_rate": True})
    scenario = override(
        scenario, {"policy.name": policy, "traffic.rate_per_second": rate, **endless}
    )
    with _one_line_errors(), contextlib.ExitStack() as stack:
        stop, running = stack.enter_context(_stop_on_signals())
        if not servers:
            by_socket = bool(pace) if local_socket is None else local_socket
            servers, credentials = stack.enter_context(_own_server(by_socket)), Credentials()
        stack.enter_context(_naming(servers))
        client = stack.enter_context(Client(servers, credentials=credentials))
        metrics_urls = metrics_urls or _metrics_urls(servers, credentials)
        scraper = SolveScraper(metrics_urls)
        if metrics_urls and (forever or pace):
            tell(f"Dashboard: {metrics_urls[0].removesuffix('metrics')}  (Ctrl-C ends the run)")
        running.set()
        with _progress_bar(scenario) as show:
            result = simulate(
                scenario,
                scenario.policy,
                seed,
                client,
                explain=explain,
                pace=pace or 0.0,
                stop=stop,
                on_progress=show,
            )
        result.timing.scraped_solve = scraper.percentiles(result.policy.name, result.policy.solver)

    for warning in _warnings(result, pace, rate):
        tell(warning)
    click.echo(result.model_dump_json(indent=2) if as_json else summary(result))
    if not (result.complete or forever):
        raise click.exceptions.Exit(130)


@contextlib.contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPlan as error:
        raise click.ClickException(f"the server sent a broken plan: {error}") from None
    except (ScenarioError, ServerFailed) as error:
        raise click.ClickException(str(error)) from None


@contextlib.contextmanager
def _naming(servers: Sequence[str]) -> Iterator[None]:
    """Says which servers a failed call went to."""
    try:
        yield
    except SchedulerError as error:
        raise click.ClickException(f"{', '.join(servers)}: {error}") from None


def _warnings(result: RunResult, pace: float | None, rate: float | None) -> Iterator[str]:
    scraped = result.timing.scraped_solve
    if not scraped and result.planned_slots:
        yield "The server's /metrics could not be read. --metrics-url says where it is."
    elif scraped and scraped.count > result.planned_slots:
        yield "Others used this policy and solver meanwhile, and /metrics counts their calls too."
    if pace and (behind := result.timing.behind_pace_seconds or 0) > _BEHIND_SECONDS:
        speed = result.simulated_seconds / (result.simulated_seconds / pace + behind)
        yield f"The run fell {behind:,.1f} s behind: it kept a pace of {speed:.3g}, not {pace:g}."
    if rate is not None and 0 < (offered_bps := _offered_bps(result)) < _LIGHTEST_LIKELY_BPS:
        yield (
            f"Warning: --rate counts packets a second, not Mbit/s. With --rate {rate:g} the cell "
            f"was offered only {offered_bps / 1e6:.2g} Mbit/s."
        )


def _offered_bps(result: RunResult) -> float:
    seconds = result.last_arrival_seconds
    return 8 * result.arrived_bytes / seconds + (result.elastic_bps or 0) if seconds else 0.0


@contextlib.contextmanager
def _own_server(by_socket: bool) -> Iterator[list[str]]:
    """Yields its addresses. The socket only plans slots, so gRPC comes after it."""
    with tempfile.TemporaryDirectory(prefix="mrr-") as folder:
        path = f"{folder}/socket"
        with private_server(tell, *(["--socket", path] if by_socket else [])) as address:
            yield [f"socket:{path}", address] if by_socket else [address]


def _metrics_urls(servers: Sequence[str], credentials: Credentials) -> list[str]:
    """Asks each replica for its metrics port. One that is down has no share in the run."""
    urls = []
    for address in split_addresses(servers):
        if socket_path(address):
            continue
        try:
            with Client(address, credentials=credentials, timeout_seconds=2) as client:
                port = client.describe().metrics_port
        except SchedulerError as error:
            if error.code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
                raise
            continue
        host = address.rpartition("/")[2].rpartition(":")[0]
        if port and host and not address.startswith("unix"):
            urls.append(f"http://{host}:{port}/metrics")
    return list(dict.fromkeys(urls))


@contextlib.contextmanager
def _stop_on_signals() -> Iterator[tuple[threading.Event, threading.Event]]:
    """Yields `stop` and `running`. A first signal while running sets `stop`; any other aborts."""
    stop, running = threading.Event(), threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set() or not running.is_set():
            raise KeyboardInterrupt
        stop.set()

    # One that is ignored, as under nohup, stays so.
    numbers = [number for number in _STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop, running
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _progress_bar(scenario: Scenario) -> Iterator[Callable[[Progress], None]]:
    """Drawn on a terminal only. It says once, anywhere, that a paced run is falling behind."""
    warned = False
    timed = scenario.run.seconds and not scenario.run.packets
    total, unit = (scenario.run.seconds, " s") if timed else (scenario.run.packets, " packets")
    with tqdm(total=total or None, unit=unit, unit_scale=True, leave=False, disable=None) as bar:

        def show(progress: Progress) -> None:
            nonlocal warned
            if progress.behind_pace_seconds > 1 and not warned:
                warned = True
                bar.write(_TOO_SLOW, sys.stderr)
            done = progress.simulated_seconds if timed else progress.arrived_packets
            bar.set_postfix_str(f"utility {progress.utility or 0:.3f}", refresh=False)
            bar.update(min(done, total or done) - bar.n)

        yield show
