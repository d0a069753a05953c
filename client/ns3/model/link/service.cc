#include "service.h"

#include <ns3/fatal-error.h>
#include <ns3/simulator.h>

#include <iostream>

namespace mrr {
namespace {

constexpr uint32_t kInvalidArgument = 3;  // gRPC's status code

}  // namespace

Service::Service(Settings settings) : settings_(std::move(settings)) {
  *request_.mutable_policy() = settings_.policy;
  // A degraded plan that comes in time is worth more than an exact one that does not.
  request_.set_time_budget_seconds(std::chrono::duration<double>(settings_.timeout).count() / 2);
  if (!settings_.address.empty()) link_.emplace(settings_.address, settings_.connectTimeout);
}

bool Service::Ask(const Apply& apply) {
  if (!link_) {
    ++counters_.gone;
    return false;
  }
  request_.mutable_cell()->set_harq_slots(harq_.roundTripSlots());
  request_.mutable_cell()->set_block_error_rate(harq_.errorRate());

  const ServiceLink::Outcome outcome = link_->Decide(request_, settings_.timeout);
  counters_.connections = link_->connections();
  if (outcome == ServiceLink::Outcome::kLate) return FallBack(counters_.late, "is late");
  if (outcome == ServiceLink::Outcome::kGone) {
    const std::string& failure = link_->failure();
    return FallBack(counters_.gone, failure.empty() ? "is gone" : "is gone (" + failure + ")");
  }

  v1::DecideResponse& reply = link_->reply();
  if (reply.has_error()) {
    // A misspelt policy must not pass for a whole run of it.
    if (counters_.served == 0 && reply.error().code() == kInvalidArgument) {
      NS_FATAL_ERROR(settings_.name << ": the service refuses its attributes: "
                                    << reply.error().message());
    }
    return FallBack(counters_.refused, "refused a request (" + reply.error().message() + ")");
  }
  if (reply.slot() != request_.slot() || !apply(reply)) {
    return FallBack(counters_.refused, "gave an impossible plan");
  }
  request_.mutable_state()->Swap(reply.mutable_state());
  ++counters_.served;
  counters_.degraded += reply.degraded();
  return true;
}

// Writes to stderr, once for each kind of trouble, because release builds of ns-3 have no NS_LOG.
bool Service::FallBack(uint64_t& counter, const std::string& cause) {
  link_->CountMissedSlot();
  if (counter++ == 0) {
    std::cerr << settings_.name << ": at " << ns3::Simulator::Now().GetMilliSeconds()
              << " ms the service at " << settings_.address << ' ' << cause
              << "; scheduling locally meanwhile\n";
  }
  return false;
}

void Service::Report(const HarqOutcome& outcome) {
  harq_.Add(outcome);
  counters_.lostBlocks += !outcome.received && !outcome.willRetry;
}

void Service::Stop() {
  const uint64_t local = counters_.late + counters_.gone + counters_.refused;
  if (link_ && local > 0) {
    std::cerr << settings_.name << ": " << local << " of " << local + counters_.served
              << " TTIs were scheduled locally (" << counters_.late << " late, " << counters_.gone
              << " gone, " << counters_.refused << " refused)\n";
  }
  link_.reset();
}

}  // namespace mrr
