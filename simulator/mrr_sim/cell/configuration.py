"""The fields of a request that stay the same through a run."""

from mrr.v1 import scheduler_pb2 as pb
from mrr_sim.radio.link import Link
from mrr_sim.scenario import PolicyOptions, Scenario, ScenarioError
from mrr_sim.scenario.errors import did_you_mean
from mrr_sim.scenario.traffic_types import TrafficType


def find_policy(server: pb.DescribeResponse, name: str) -> pb.PolicyInfo:
    known = {info.name: info for info in server.policies}
    if name not in known:
        raise ScenarioError(
            f"policy.name: the server has no policy {name!r}; it has {', '.join(known)}."
            + did_you_mean(name, list(known))
        )
    return known[name]


def request_settings(
    scenario: Scenario, policy: PolicyOptions, link: Link, *, explain: bool
) -> pb.DecideRequest:
    return pb.DecideRequest(
        slot_seconds=scenario.slot_seconds,
        minislots=scenario.carrier.minislots,
        policy=pb.Policy(
            name=policy.name,
            solver=policy.solver,
            max_set_size=policy.max_set_size,
            queue_order=_enum("QUEUE_ORDER", policy.queue_order),
            urllc_policy=_enum("URLLC_POLICY", policy.urllc_policy),
            deadline_margin=policy.deadline_margin,
            preemptive=policy.preemptive,
            delay_cost_per_second=policy.delay_cost_per_second,
            floor_share=policy.floor_share,
        ),
        cell=_cell(scenario, link),
        reserved_rbs=scenario.cell.reserved_rbs,
        flows=_flows(scenario),
        explain=explain,
    )


def _cell(scenario: Scenario, link: Link) -> pb.Cell:
    options, reports = scenario.cell, scenario.link
    cell = pb.Cell(
        granularity=_enum("GRANULARITY", _granularity(scenario)),
        single_mcs=options.single_mcs,
        effective_rate=options.effective_rate,
        nr_mcs_table=options.nr_mcs_table,
        contiguous=options.contiguous,
        max_block_prbs=options.max_block_prbs,
        max_subscribers=options.max_subscribers,
        header_bytes=options.header_bytes,
        keep_expired=options.keep_expired,
        slices=[pb.Slice(**one.model_dump()) for one in options.slices],
    )
    uplink = scenario.uplink
    counts_res = uplink.enabled or reports.model == "cqi"
    if counts_res or scenario.carrier.prbs_per_rb > 1:
        cell.rb_sizes[:] = scenario.rb_sizes
    if counts_res or options.nr_mcs_table:
        cell.data_res_per_prb = reports.data_res_per_prb
    if counts_res:
        cell.subband_rbs, cell.first_subband_rbs = link.subband_rbs, link.first_subband_rbs
    if uplink.enabled:
        cell.uplink = True
        cell.uplink_symbols[:] = uplink.symbols
        cell.dft_spread = uplink.dft_spread
        cell.grant_delay_slots = uplink.grant_delay_slots
        cell.request_grant_bytes = uplink.request_grant_bytes
    else:
        cell.downlink_symbols[:] = scenario.carrier.downlink_symbols
        cell.cqi_table = reports.cqi_table if reports.model == "cqi" else 0
    if reports.harq_slots:
        cell.harq_slots, cell.block_error_rate = reports.harq_slots, reports.block_error_rate
    return cell


def _granularity(scenario: Scenario) -> str:
    if scenario.whole_slots:
        return "slot"
    if scenario.cell.granularity == "auto" and scenario.has_flows:
        return "continuous"  # left unsaid, the API would take flows to mean whole slots
    return scenario.cell.granularity


def _flows(scenario: Scenario) -> list[pb.Flow]:
    flows = []
    for queue, kind in enumerate(scenario.types):
        promises = _flow_of(scenario, kind)
        if promises == pb.Flow():
            continue
        for subscriber in scenario.subscribers_of(kind):
            flows.append(pb.Flow(subscriber=subscriber, queue=queue))
            flows[-1].MergeFrom(promises)
    return flows


def _flow_of(scenario: Scenario, kind: TrafficType) -> pb.Flow:
    """What the flows of a type have in common. A bearer gives its own 5QI and kind."""
    flow = pb.Flow(
        guaranteed_bps=kind.guaranteed_bps,
        max_bps=kind.max_bps,
        slice=kind.slice,
        late_probability=kind.late_probability,
    )
    if scenario.has_bearer(kind) or kind.urllc:
        return flow
    flow.five_qi = kind.five_qi
    has_own_fifo = scenario.cell.keep_expired and scenario.queue_per_type
    if has_own_fifo and scenario.whole_slots and kind.declared_elastic:
        flow.kind = pb.QUEUE_KIND_ELASTIC
    return flow


def _enum(prefix: str, choice: str) -> str:
    return f"{prefix}_{'UNSPECIFIED' if choice == 'auto' else choice.upper().replace('-', '_')}"
