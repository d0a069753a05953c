"""Command-line options that `mrr-sim`'s commands share."""

import functools
import tomllib
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import click

from mrr_client.options import check_addresses, credential_options
from mrr_client.units import first_doubtful_rate
from mrr_sim.scenario import Scenario, ScenarioError
from mrr_sim.scenario_file import BUILT_IN, load_scenario
from mrr_sim.traces.fit import beside_scenario, fit_to_traces, stated_keys
from mrr_sim.traces.options import pop_trace_values, trace_options

__all__ = ["connection_options", "override", "scenario_options", "tell", "toml_value"]


# Flag, the key that it overrides, help.
_FLAGS = (
    ("--packets", "run.packets", "Stop arrivals after this many packets."),
    ("--seconds", "run.seconds", "Stop arrivals after this much simulated time."),
    ("--warmup-seconds", "run.warmup_seconds", "What the steady state leaves out."),
    ("--subscribers", "subscribers.count", "Subscribers in the cell."),
    ("--speed-kmh", "subscribers.speed_kmh", "Their speed."),
    ("--prbs", "carrier.prbs", "Physical resource blocks in the carrier."),
    ("--prbs-per-rb", "carrier.prbs_per_rb", "Allocate them in groups of this many."),
    ("--link", "link.model", "Report Shannon rates, or CQI."),
    ("--subband-rbs", "link.subband_rbs", "RBs that one report covers; 0 is wideband."),
    ("--layers", "link.layers", "Spatial layers of each subscriber."),
    ("--harq-slots", "link.harq_slots", "From a failed block to its resend; 0 is no HARQ."),
    ("--granularity", "cell.granularity", "When an RB may change hands."),
    ("--single-mcs", "cell.single_mcs", "Run a transport block at its worst RB's rate."),
    ("--effective-rate", "cell.effective_rate", "Run it at its RBs' mean rate."),
    ("--nr-mcs-table", "cell.nr_mcs_table", "Give it an MCS and an exact size; 0 is none."),
    ("--contiguous", "cell.contiguous", "Give a subscriber adjacent RBs."),
    ("--bearers", "cell.bearers", "Show the scheduler queued bytes, not packets."),
    ("--keep-expired", "cell.keep_expired", "Use FIFO queues that cannot discard."),
    ("--max-subscribers", "cell.max_subscribers", "The most that a slot serves; 0 is any."),
    ("--header-bytes", "cell.header_bytes", "Air that a packet spends in each of its slots."),
    ("--reserved-rb", "cell.reserved_rbs", "Keep this RB from the scheduler. May be repeated."),
    ("--blocked-share", "cell.blocked_share", "The chance that a subscriber sits out a slot."),
    (
        "--urllc-by-preempt",
        "cell.urllc_by_preempt",
        "Call Preempt for URLLC that arrives mid-slot.",
    ),
    ("--solver", "policy.solver", "The default is the server's."),
    ("--max-set-size", "policy.max_set_size", "p, for mrr-ilp."),
    ("--preemptive", "policy.preemptive", "Decide all RBs afresh in each slot."),
    ("--delay-cost", "policy.delay_cost_per_second", "For mrr-priced: reward that a second costs."),
    ("--urllc-policy", "policy.urllc_policy", "How URLLC packets puncture."),
)


def tell(text: str) -> None:
    click.echo(text, err=True)


def override(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """Applies the values that were given, with a bad one as a one-line error."""
    try:
        return scenario.with_values({k: v for k, v in values.items() if v not in (None, [])})
    except ScenarioError as error:
        raise click.ClickException(str(error)) from None


def scenario_options[R](command: Callable[..., R]) -> Callable[..., R]:
    """Adds `--scenario` and the flags that override it, and passes the command one `scenario`.

    The arrival rate, the policy's name and the seed are left to the command.
    """

    @functools.wraps(command)
    def with_scenario(*args: Any, source: str, assignments: list[str], **kwargs: Any) -> R:
        values = dict(map(_assignment, assignments)) | pop_trace_values(kwargs)
        for _, key, _ in _FLAGS:
            value = kwargs.pop(key.replace(".", "_"))
            if value not in (None, ()):
                values[key] = list(value) if isinstance(value, tuple) else value
        # A length given here replaces the scenario's, in whichever unit that was.
        if values.keys() & {"run.packets", "run.seconds"}:
            values = {"run.packets": 0, "run.seconds": 0, **values}
        try:
            loaded = load_scenario(source, tell)
            scenario = loaded.with_values(beside_scenario(loaded, source) | values)
            stated = values.keys() | (stated_keys(loaded) if source != "paper" else set())
            scenario = fit_to_traces(scenario, stated, tell)
        except ScenarioError as error:
            raise click.ClickException(str(error)) from None
        if warning := first_doubtful_rate(_rates_bps(scenario)):
            tell(f"Warning: {warning}")
        return command(*args, scenario=scenario, **kwargs)

    options = [
        click.option(
            "--scenario",
            "source",
            default="paper",
            metavar="FILE",
            help=f"A TOML scenario, or one of {', '.join(BUILT_IN)}. The default is paper.",
        ),
        *(_flag_option(*flag) for flag in _FLAGS),
        *trace_options(),
        click.option(
            "--set",
            "assignments",
            multiple=True,
            metavar="KEY=VALUE",
            help="Override any key, as in link.cqi_delay_slots=4. May be repeated.",
        ),
    ]
    decorated: Callable[..., R] = with_scenario
    for option in reversed(options):
        decorated = option(decorated)
    return decorated


def connection_options[R](command: Callable[..., R]) -> Callable[..., R]:
    """Adds `--server` and the TLS and token options; passes `servers` and `credentials`."""
    return click.option(
        "--server",
        "servers",
        multiple=True,
        metavar="HOST:PORT",
        callback=check_addresses,
        help="A running server. Repeat it for replicas to fail over to. "
        "With socket:PATH before it, slots go over its local socket.",
    )(credential_options(command))


def _rates_bps(scenario: Scenario) -> Iterator[tuple[str, float]]:
    yield "subscribers.max_bps", scenario.subscribers.max_bps
    for index, kind in enumerate(scenario.types):
        yield f"traffic.types[{index}].guaranteed_bps", kind.guaranteed_bps
        yield f"traffic.types[{index}].max_bps", kind.max_bps


def _flag_option(flag: str, key: str, text: str) -> Callable[[Any], Any]:
    """An option of its key's type. It is None unless it is given."""
    section, name = key.split(".")
    kind = type(getattr(Scenario(), section)).model_fields[name].annotation
    settings: dict[str, Any] = {"type": int if kind is int else float, "default": None}
    if kind is bool:
        flag, settings = f"{flag}/--no-{flag[2:]}", {"default": None}
    elif typing.get_origin(kind) is typing.Literal:
        settings["type"] = click.Choice(list(filter(None, typing.get_args(kind))))
    elif typing.get_origin(kind) is list:
        settings = {"type": int, "multiple": True}
    return click.option(flag, f"{section}_{name}", help=text, **settings)


def _assignment(text: str) -> tuple[str, Any]:
    key, equals, value = map(str.strip, text.partition("="))
    if not equals:
        raise click.BadParameter(f"{text!r} is not KEY=VALUE", param_hint="--set")
    return key, toml_value(value)


def toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text  # the shell has taken a string's quotes
