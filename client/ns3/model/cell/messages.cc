#include "messages.h"

#include <algorithm>
#include <set>

namespace mrr {
namespace {

// However long a queue grows, the request stays small: its last entry stands for all the rest.
constexpr int kMaxEntriesPerQueue = 32;
// A frame in a full buffer still counts, so it must not look lost.
constexpr double kSoonestFullMs = 10;

// One bearer, at the time of the snapshot.
struct Queue {
  uint16_t rnti;
  uint8_t channel;
  const Bearer& bearer;
  double nowMs;
  double budgetMs;
};

v1::QueueKind KindOf(const Qos& qos) {
  return qos.elastic ? v1::QUEUE_KIND_ELASTIC : v1::QUEUE_KIND_DEADLINE;
}

v1::Flow& AddFlow(uint16_t rnti, uint8_t queue, const Rates& rates, v1::DecideRequest& request) {
  v1::Flow& flow = *request.add_flows();
  flow.set_subscriber(rnti);
  flow.set_queue(queue);
  flow.set_guaranteed_bps(rates.guaranteedBps);
  flow.set_max_bps(rates.maxBps);
  return flow;
}

void WritePackets(const Queue& queue, double slotMs, v1::DecideRequest& request) {
  v1::Flow& flow =
      AddFlowOfPackets(queue.rnti, queue.channel, queue.bearer.qos, queue.bearer.rates, request);
  flow.set_sent_bytes(queue.bearer.queue.sentPayloadBytes());

  const double now = request.slot();
  v1::Packet* entry = nullptr;
  int entries = 0;
  uint32_t aheadBytes = 0;
  for (const RlcQueue::Frame& frame : queue.bearer.queue.frames()) {
    const double arrival = std::max(0.0, now - (queue.nowMs - frame.arrivalMs) / slotMs);
    // A frame that stays until the buffer is full costs an arrival, so it is due by then.
    const double untilFullMs = std::max(queue.bearer.queue.UntilFullMs(aheadBytes), kSoonestFullMs);
    const double expiry = std::min(arrival + queue.budgetMs / slotMs, now + untilFullMs / slotMs);
    aheadBytes += frame.leftBytes;
    // Late frames are only bytes in the way, so one entry does for them all.
    if (!entry || (expiry > now && entries < kMaxEntriesPerQueue)) {
      entry = &AddPacket(queue.rnti, queue.channel, frame.serial, request);
      ++entries;
      entry->set_arrival(arrival);
      entry->set_sent_bits(8.0 * (frame.lengthBytes - frame.leftBytes));
    }
    entry->set_expiry(expiry);
    entry->set_length_bytes(entry->length_bytes() + frame.lengthBytes);
    entry->set_reward(entry->length_bytes() * queue.bearer.qos.rewardPerByte);
  }
}

// An idle bearer is listed too, so that the service learns of the bytes that emptied it.
void WriteBearer(const Queue& queue, v1::DecideRequest& request) {
  const RlcQueue& rlc = queue.bearer.queue;
  const double headDelayMs =
      rlc.frames().empty() ? 0 : queue.nowMs - rlc.frames().front().arrivalMs;
  v1::Bearer& entry = *request.add_bearers();
  entry.set_subscriber(queue.rnti);
  entry.set_queue(queue.channel);
  entry.set_five_qi(queue.bearer.qos.fiveQi);
  entry.set_kind(KindOf(queue.bearer.qos));
  entry.set_delay_budget_seconds(queue.budgetMs / 1000);
  entry.set_reward_per_byte(queue.bearer.qos.rewardPerByte);
  entry.set_queued_bytes(rlc.NeededBytes());
  entry.set_sent_bytes(rlc.SentBytes());
  entry.set_head_delay_seconds(headDelayMs / 1000);
  if (queue.bearer.rates.any()) AddFlow(queue.rnti, queue.channel, queue.bearer.rates, request);
}

// The block's RBs, or none if it cannot be sent on `freeRbs`.
RbSet CheckedRbs(const v1::TransportBlock& block, const Cell& cell, RbSet freeRbs) {
  const auto found = cell.subscribers.find(block.subscriber());
  if (found == cell.subscribers.end() || found->first != block.subscriber()) return 0;
  const Subscriber& subscriber = found->second;
  if (subscriber.blocked || block.queues().empty()) return 0;

  std::set<uint32_t> channels;
  for (const v1::QueueBytes& queue : block.queues()) {
    const bool known = queue.queue() <= UINT8_MAX && subscriber.bearers.count(queue.queue()) > 0;
    if (!known || !channels.insert(queue.queue()).second) return 0;
  }
  RbSet rbs = 0;
  for (const uint32_t rb : block.rbs()) {
    const bool usable = rb < subscriber.levels.size() && subscriber.levels[rb] > 0;
    if (!usable || !(freeRbs >> rb & 1)) return 0;
    rbs |= 1u << rb;
  }
  return rbs;
}

}  // namespace

void ClearSnapshot(v1::DecideRequest& request) {
  request.clear_subscribers();
  request.clear_packets();
  request.clear_bearers();
  request.clear_flows();
  request.clear_reserved_rbs();
}

v1::Flow& AddFlowOfPackets(uint16_t rnti, uint8_t queue, const Qos& qos, const Rates& rates,
                           v1::DecideRequest& request) {
  v1::Flow& flow = AddFlow(rnti, queue, rates, request);
  flow.set_kind(KindOf(qos));
  flow.set_five_qi(qos.fiveQi);
  return flow;
}

v1::Packet& AddPacket(uint16_t rnti, uint8_t queue, int64_t serial, v1::DecideRequest& request) {
  v1::Packet& packet = *request.add_packets();
  packet.set_id(serial << 24 | int64_t{rnti} << 8 | queue);
  packet.set_subscriber(rnti);
  packet.set_queue(queue);
  return packet;
}

void WriteBand(const Band& band, v1::DecideRequest& request) {
  request.set_slot_seconds(band.slotMs / 1000);
  v1::Cell& cell = *request.mutable_cell();
  cell.set_granularity(v1::GRANULARITY_SLOT);
  cell.set_single_mcs(true);
  cell.set_keep_expired(true);
  cell.set_header_bytes(RlcQueue::kUmHeaderBytes + band.pduHeaderBytes);
  for (const uint32_t symbols : band.downlinkSymbols) cell.add_downlink_symbols(symbols);
}

void WriteSnapshot(const SlotPlan& plan, double nowMs, const SnapshotOptions& options,
                   v1::DecideRequest& request) {
  request.set_slot(plan.slot());
  ClearSnapshot(request);

  const Band& band = plan.cell().band;
  for (const auto& [rnti, subscriber] : plan.cell().subscribers) {
    v1::Subscriber* entry = request.add_subscribers();
    entry->set_id(rnti);
    entry->set_blocked(subscriber.blocked);
    if (subscriber.freeHarqProcesses) entry->set_free_harq_processes(*subscriber.freeHarqProcesses);
    if (subscriber.layers > 1) entry->set_layers(subscriber.layers);
    for (const uint8_t level : subscriber.levels) {
      entry->add_rates_bps(band.RbRateBps(level, subscriber.layers));
    }

    for (const auto& [channel, bearer] : subscriber.bearers) {
      if (channel < kFirstDataChannel) continue;
      const double budgetMs = std::max(bearer.qos.budgetMs - options.deliveryDelayMs, band.slotMs);
      const Queue queue{rnti, channel, bearer, nowMs, budgetMs};
      // Only UM's reports give the packets away.
      if (options.sendPackets && bearer.queue.mode() == RlcQueue::Mode::kUnacknowledged) {
        WritePackets(queue, band.slotMs, request);
      } else {
        WriteBearer(queue, request);
      }
    }
  }
  if (request.subscribers().empty()) return;  // then the request has no RBs to reserve
  for (int rb = 0; rb < band.rbCount; ++rb) {
    if (!(plan.freeRbs() >> rb & 1)) request.add_reserved_rbs(rb);
  }
}

bool ReadBlocks(const v1::DecideResponse& reply, SlotPlan& plan) {
  std::map<uint16_t, RbSet> rbsOf;
  RbSet freeRbs = plan.freeRbs();
  for (const v1::TransportBlock& block : reply.transport_blocks()) {
    const RbSet rbs = CheckedRbs(block, plan.cell(), freeRbs);
    if (rbs == 0 || !rbsOf.emplace(block.subscriber(), rbs).second) return false;
    freeRbs &= ~rbs;
  }
  for (const v1::TransportBlock& block : reply.transport_blocks()) {
    std::vector<SlotPlan::Share> shares;
    for (const v1::QueueBytes& queue : block.queues()) {
      shares.emplace_back(queue.queue(), queue.payload_bytes() + queue.header_bytes());
    }
    plan.Add(block.subscriber(), rbsOf[block.subscriber()], std::move(shares));
  }
  return true;
}

}  // namespace mrr
