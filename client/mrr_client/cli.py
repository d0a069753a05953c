"""mrr-call: talk to a scheduler from the shell."""

import contextlib
import dataclasses
import functools
import importlib.metadata
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click
from google.protobuf import json_format
from google.protobuf.message import Message
from google.protobuf.wrappers_pb2 import UInt32Value

from mrr.v1 import scheduler_pb2 as pb
from mrr_client.base import DEFAULT_TIMEOUT_SECONDS
from mrr_client.call.grid import draw_plan
from mrr_client.call.replay import format_report, replay
from mrr_client.call.snapshot import parse_snapshot
from mrr_client.channel import DEFAULT_ADDRESS, Credentials
from mrr_client.client import Client
from mrr_client.errors import SchedulerError
from mrr_client.options import check_addresses, credential_options
from mrr_client.recording import Recording
from mrr_client.text import decode_text, read_text
from mrr_client.transport.blocking import RemoteTransport
from mrr_client.units import unit_warning

_HEALTH_CHECK = "/grpc.health.v1.Health/Check"
_HEALTH_NAMES = {1: "SERVING", 2: "NOT_SERVING", 3: "SERVICE_UNKNOWN"}
_Command = Callable[..., None]


class _Commands(click.Group):
    """Lets options come before the command's name, and takes a file alone for `decide`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        name = next((arg for arg in args if arg in self.commands), None)
        if name:
            args = list(args)
            args.insert(0, args.pop(args.index(name)))
        elif any(arg == "-" or "." in arg or os.path.exists(arg) for arg in args):
            args = ["decide", *args]
        return super().parse_args(ctx, args)


def _distribution() -> str:
    """The one that brought this package: the whole project, or the client alone."""
    whole = any(importlib.metadata.distributions(name="mrr-scheduler"))
    return "mrr-scheduler" if whole else "mrr-client"


@click.group(cls=_Commands, context_settings={"show_default": True})
@click.version_option(package_name=_distribution())
def main() -> None:
    """Call an mrr-server. `mrr-call FILE` is short for `mrr-call decide FILE`."""


@contextlib.contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # click ends quietly on it
        raise
    except OSError as error:
        raise click.ClickException(f"{error.filename}: {error.strerror}") from None
    except (SchedulerError, ValueError) as error:
        raise click.ClickException(str(error)) from None


def _connected(command: _Command) -> _Command:
    """Hands the command an open `transport` and `timeout_seconds`."""

    @click.option(
        "--server",
        "addresses",
        multiple=True,
        default=[DEFAULT_ADDRESS],
        envvar="MRR_CLIENT_SERVER",
        callback=check_addresses,
        metavar="HOST:PORT",
        help="Or socket:PATH, which can only plan slots. Repeat it for failover.",
    )
    @click.option(
        "--timeout",
        "timeout_seconds",
        type=click.FloatRange(0, 1e6, min_open=True),
        default=DEFAULT_TIMEOUT_SECONDS,
        metavar="SECONDS",
        help="For each call.",
    )
    @credential_options
    @functools.wraps(command)
    def run(addresses: tuple[str, ...], credentials: Credentials, **arguments: Any) -> None:
        transport = RemoteTransport(addresses, credentials, stream=False)
        with contextlib.closing(transport), _one_line_errors():
            command(transport=transport, **arguments)

    return run


def _with_policy(command: _Command) -> _Command:
    """Hands the command a `policy` in which only what the user gave is set."""

    @click.option("--policy", "name", help="Use this policy, whatever the file says.")
    @click.option("--solver", help="The same for the solver: ortools or native.")
    @click.option("--max-set-size", type=click.IntRange(1, 2**32 - 1), help="p, for mrr-ilp.")
    @click.option(
        "--delay-cost-per-second",
        type=click.FloatRange(0, 1e6, min_open=True),
        help="For mrr-priced: the part of a reward that a second of delay costs.",
    )
    @click.option(
        "--floor-share",
        type=click.FloatRange(0, 1),
        help="For the MRR policies: the part of an equal share that no FIFO queue falls below.",
    )
    @click.option(
        "--runners-up",
        type=click.IntRange(1, 2**32 - 1),
        help="Ask for the ranking, with so many subscribers after those that are served.",
    )
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        fields = arguments.keys() & pb.Policy.DESCRIPTOR.fields_by_name.keys()
        policy = pb.Policy(**{field: arguments.pop(field) for field in fields})
        command(policy=policy, **arguments)

    return run


def _print_json(message: Message) -> None:
    to_json: Callable[..., str] = json_format.MessageToJson
    with_zeros = "always_print_fields_with_no_presence"
    if with_zeros not in inspect.signature(to_json).parameters:  # protobuf 4
        with_zeros = "including_default_value_fields"
    click.echo(to_json(message, preserving_proto_field_name=True, **{with_zeros: True}))


@main.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--grid", is_flag=True, help="Draw the plan, RBs by time, in place of JSON.")
@click.option("--explain", is_flag=True, help="List the decisions that filled the slot.")
@_with_policy
@_connected
def decide(
    file: str,
    grid: bool,
    explain: bool,
    policy: pb.Policy,
    transport: RemoteTransport,
    timeout_seconds: float,
) -> None:
    """Plan the slot in FILE, a DecideRequest as JSON. A dash reads standard input."""
    name = "standard input" if file == "-" else file
    text = decode_text(sys.stdin.buffer.read(), name) if file == "-" else read_text(file)
    request = parse_snapshot(text, name)
    request.MergeFrom(pb.DecideRequest(policy=policy, explain=explain))
    if warning := unit_warning(request):
        click.echo(f"Warning: {name}: {warning}", err=True)
    plan = Client(transport).send(request, timeout_seconds=timeout_seconds)
    if grid:
        click.echo(draw_plan(request, plan))
    else:
        _print_json(plan)


@main.command()
@_connected
def describe(transport: RemoteTransport, timeout_seconds: float) -> None:
    """Print the server's policies, solvers and limits."""
    _print_json(Client(transport).describe(timeout_seconds=timeout_seconds))


@main.command()
@_connected
def health(transport: RemoteTransport, timeout_seconds: float) -> None:
    """Print the server's health. The exit status is 0 only for SERVING."""
    (reply,) = transport.call(_HEALTH_CHECK, [b""], timeout_seconds)
    # The reply is one number in field 1. gRPC's package for it would pin the caller's protobuf.
    status = _HEALTH_NAMES.get(UInt32Value.FromString(reply).value, "UNKNOWN")
    click.echo(status)
    if status != "SERVING":
        sys.exit(1)


@main.command("replay")
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("--top", type=click.IntRange(0), default=5, help="Differences and slots to list.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--check", is_flag=True, help="Exit with 1 if any reply differs.")
@_with_policy
@_connected
def replay_command(
    file: str,
    top: int,
    as_json: bool,
    check: bool,
    policy: pb.Policy,
    transport: RemoteTransport,
    timeout_seconds: float,
) -> None:
    """Send the calls in FILE, from `mrr-server --record`, again and compare the replies."""
    recording = Recording(file)
    if policy.name or policy.solver:
        _check_offered(policy, Client(transport).describe(timeout_seconds=timeout_seconds))
    report = replay(recording, transport, policy, timeout_seconds, top)
    click.echo(
        json.dumps(dataclasses.asdict(report), indent=2) if as_json else format_report(report)
    )
    if check and report.different_calls:
        sys.exit(1)


def _check_offered(policy: pb.Policy, offered: pb.DescribeResponse) -> None:
    for flag, given, known in (
        ("--policy", policy.name, [one.name for one in offered.policies]),
        ("--solver", policy.solver, offered.solvers),
    ):
        if given and given not in known:
            raise click.BadParameter(f"the server has {', '.join(known)}", param_hint=flag)
