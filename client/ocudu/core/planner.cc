#include "planner.h"

#include <algorithm>

#include "order.h"

namespace mrr {
namespace {

// OCUDU chooses the PRBs itself, so the server need only split the band coarsely. This is the most
// resource block groups that a band has in TS 38.214, section 5.1.2.2.1.
constexpr uint32_t kMostRbs = 18;

// The API's scale of rewards: a byte of the default bearer, whose priority level is 90, earns 1.
constexpr double kDefaultPriorityLevel = 90;

// The 5QIs that TS 23.501, table 5.7.4-1, gives to TCP traffic.
bool IsElastic(uint32_t five_qi) {
  return five_qi == 6 || five_qi == 8 || five_qi == 9 || five_qi == 10;
}

void Describe(const CellView& view, v1::Cell& cell) {
  const uint32_t rb_prbs = (view.prbs + kMostRbs - 1) / kMostRbs;
  for (uint32_t first = 0; first < view.prbs; first += rb_prbs) {
    cell.add_rb_sizes(std::min(rb_prbs, view.prbs - first));
  }
  cell.set_uplink(view.uplink);
  cell.set_nr_mcs_table(view.mcs_table);
  cell.set_harq_slots(view.harq_slots);
  cell.set_block_error_rate(view.block_error_rate);
  auto* symbols = view.uplink ? cell.mutable_uplink_symbols() : cell.mutable_downlink_symbols();
  symbols->Add(view.symbols.begin(), view.symbols.end());
}

}  // namespace

Planner::Planner(const Settings& settings, const CellView& cell, Log log)
    : cell_(cell), link_(settings, cell.slot_seconds, std::move(log)) {
  request_.set_slot_seconds(cell.slot_seconds);
  request_.mutable_policy()->set_name(settings.policy);
  request_.mutable_policy()->set_runners_up(kMostUesOffered);
  Describe(cell, *request_.mutable_cell());
}

std::optional<std::vector<Ask>> Planner::Plan(const SlotView& slot) {
  request_.set_slot(slot.slot);
  if (cell_.uplink) request_.mutable_cell()->set_grant_delay_slots(slot.grant_delay_slots);
  request_.clear_subscribers();
  request_.clear_bearers();
  request_.clear_flows();
  for (const UeView& ue : slot.ues) {
    ledger_.Observe(ue);
    AddSubscriber(ue);
    for (const QueueView& queue : ue.queues) AddBearer(ue, queue);
  }
  const v1::DecideResponse* reply = link_.Decide(request_);
  if (!reply) return std::nullopt;
  return OrderAsks(*reply, slot, cell_.prbs);
}

void Planner::AddSubscriber(const UeView& ue) {
  v1::Subscriber& subscriber = *request_.add_subscribers();
  subscriber.set_id(ue.id);
  subscriber.set_mcs(ue.mcs);
  subscriber.set_layers(ue.layers);
  subscriber.set_data_res_per_prb(ue.data_res_per_prb);
  subscriber.set_free_harq_processes(ue.free_harq_processes);
  if (cell_.uplink && ue.max_prbs < cell_.prbs) subscriber.set_full_power_prbs(ue.max_prbs);
}

void Planner::AddBearer(const UeView& ue, const QueueView& queue) {
  v1::Bearer& bearer = *request_.add_bearers();
  bearer.set_subscriber(ue.id);
  bearer.set_queue(queue.id);
  bearer.set_queued_bytes(queue.queued_bytes);
  bearer.set_granted_bytes(queue.granted_bytes);
  bearer.set_sent_bytes(ledger_.SentBytes(ue.id, queue.id));
  // The gNB may know a 5QI that the server does not, so its meaning is spelled out.
  bearer.set_five_qi(queue.five_qi);
  bearer.set_delay_budget_seconds(queue.delay_budget_ms / 1e3);
  bearer.set_reward_per_byte(kDefaultPriorityLevel / queue.priority_level);
  bearer.set_kind(IsElastic(queue.five_qi) ? v1::QUEUE_KIND_ELASTIC : v1::QUEUE_KIND_DEADLINE);

  if (queue.guaranteed_bps == 0 && queue.max_bps == 0) return;
  v1::Flow& flow = *request_.add_flows();
  flow.set_subscriber(ue.id);
  flow.set_queue(queue.id);
  flow.set_guaranteed_bps(queue.guaranteed_bps);
  // The server refuses a ceiling below the guarantee, and one bearer must not cost the cell its
  // plan.
  if (queue.max_bps > 0) flow.set_max_bps(std::max(queue.max_bps, queue.guaranteed_bps));
}

}  // namespace mrr
