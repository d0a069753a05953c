#include "downlink.h"

#include <ns3/simulator.h>

namespace mrr {
namespace {

double NowMs() { return ns3::Simulator::Now().GetNanoSeconds() / 1e6; }

}  // namespace

Downlink::Downlink(Settings settings, Band band)
    : settings_(std::move(settings)), cell_{std::move(band), {}}, service_(settings_.service) {
  WriteBand(cell_.band, service_.request());
}

RlcQueue Downlink::NewQueue(RlcQueue::Setup rlc) const {
  return RlcQueue(rlc, cell_.band.pduHeaderBytes, settings_.frameGapMs);
}

Bearer& Downlink::AddBearer(uint16_t rnti, uint8_t channel, const Qos& qos, RlcQueue::Setup rlc) {
  auto& bearers = cell_.subscribers[rnti].bearers;
  Bearer& bearer = bearers.try_emplace(channel, Bearer{qos, NewQueue(rlc)}).first->second;
  bearer.qos = qos;
  return bearer;
}

void Downlink::RemoveBearer(uint16_t rnti, uint8_t channel) {
  const auto found = cell_.subscribers.find(rnti);
  if (found != cell_.subscribers.end()) found->second.bearers.erase(channel);
}

void Downlink::Report(uint16_t rnti, uint8_t channel, const RlcQueue::Report& report) {
  const auto subscriber = cell_.subscribers.find(rnti);
  if (subscriber == cell_.subscribers.end()) return;  // it left while the report was on its way
  auto& bearers = subscriber->second.bearers;
  if (channel < kFirstDataChannel) {
    const auto mode = channel == 0 ? RlcQueue::Mode::kTransparent : RlcQueue::Mode::kAcknowledged;
    bearers.try_emplace(channel, Bearer{kSignalling, NewQueue({mode})});
  }
  const auto bearer = bearers.find(channel);
  if (bearer == bearers.end()) return;

  RlcQueue& queue = bearer->second.queue;
  const bool agreed = queue.Update(report, NowMs());
  corrections_ += !agreed && queue.mode() == RlcQueue::Mode::kUnacknowledged;
}

std::vector<Block> Downlink::Plan(uint64_t slot, RbSet freeRbs) {
  SlotPlan plan(cell_, slot, freeRbs);
  plan.AddSignalling();
  WriteSnapshot(plan, NowMs(), settings_.snapshot, service_.request());
  const bool planned =
      service_.Ask([&](const v1::DecideResponse& reply) { return ReadBlocks(reply, plan); });
  if (!planned) plan.AddLocally();
  return plan.blocks();
}

Counters Downlink::counters() const {
  Counters counters = service_.counters();
  counters.corrections = corrections_;
  return counters;
}

}  // namespace mrr
