"""The plan checker: holds a reply to every rule of the API, and shares no code with the engine.

`check_plan` takes a request and its reply. A caller that already has its packets and rates at
hand can skip reading the request back, with `check_slot`.
"""

from mrr.v1.scheduler_pb2 import DecideRequest, DecideResponse
from mrr_client.check.blocks import check_blocks
from mrr_client.check.drops import check_drops
from mrr_client.check.flows import check_shortfalls, check_slices
from mrr_client.check.grants import Served, check_grants, check_order
from mrr_client.check.ranking import check_ranking
from mrr_client.check.rules import CellRules
from mrr_client.check.shapes import check_shapes
from mrr_client.check.view import BrokenPlan, SlotView, view_of

__all__ = ["BrokenPlan", "CellRules", "SlotView", "check_plan", "check_slot"]


def check_plan(request: DecideRequest, response: DecideResponse) -> None:
    """Raises `BrokenPlan` unless `response` is a lawful plan for `request`, which must be valid."""
    view = view_of(request)
    check_slot(view, response)
    _check_state(view, response)


def check_slot(view: SlotView, response: DecideResponse) -> dict[int, Served]:
    """Checks all but `state` and `decisions`, and returns what each packet is sent, by its id.

    It looks up only the packets that the reply or `view.urgent` names.
    """
    if response.HasField("error"):
        raise BrokenPlan("error", "error", f"the reply is a failure: {response.error.message}")
    if response.slot != view.slot:
        raise BrokenPlan("slot", "slot", f"is {response.slot}, but {view.slot} was asked for")
    if not view.rules.symbols(view.slot):
        for name in ("transport_blocks", "grants", "punctures"):
            if getattr(response, name):
                detail = "this slot has no symbols in the direction that is planned"
                raise BrokenPlan("symbols", f"{name}[0]", detail)
    shapes = check_shapes(view, response)
    prb_bps = {subscriber: shape.prb_bps for subscriber, shape in shapes.items() if shape.prb_bps}
    punctures, served = check_grants(view, response, prb_bps)
    check_blocks(view, shapes, punctures, served)
    check_slices(view.rules, response, shapes.values())
    check_shortfalls(view, response, shapes)
    check_ranking(view, response, shapes)
    check_drops(view, response, served)
    if view.rules.keep_expired:
        check_order(view, response, served)
    return served


def _check_state(view: SlotView, response: DecideResponse) -> None:
    held: set[int] = set()
    for index, hold in enumerate(response.state.holds):
        if hold.rb >= len(view.rules.rb_sizes) or hold.rb in held or not 0 <= hold.share < 1:
            detail = "needs an RB of the cell that no other hold has, and a share below 1"
            raise BrokenPlan("state", f"state.holds[{index}]", detail)
        held.add(hold.rb)
    queues: set[tuple[int, int]] = set()
    for index, balance in enumerate(response.state.balances):
        key = balance.subscriber, balance.queue
        if key in queues or not (balance.credit_bits >= 0 and balance.excess_bits >= 0):
            detail = "needs a queue that no other balance has, and no negative bits"
            raise BrokenPlan("state", f"state.balances[{index}]", detail)
        queues.add(key)
    for index, decision in enumerate(response.decisions):
        ids = list(decision.packet_ids)
        if ids != sorted(set(ids) & view.packets.keys()) or not 0 <= decision.start < 1:
            detail = "must start in the slot and list packets of the request, ascending"
            raise BrokenPlan("decision", f"decisions[{index}]", detail)
