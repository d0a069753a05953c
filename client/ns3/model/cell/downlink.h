#pragma once

#include <vector>

#include "../link/service.h"
#include "messages.h"

namespace mrr {

// One cell's downlink, LTE or NR: it follows the queues, and plans each slot with the service.
class Downlink {
 public:
  struct Settings {
    Service::Settings service;
    SnapshotOptions snapshot;
    double frameGapMs;
  };

  // Throws std::invalid_argument for an address that cannot be one.
  Downlink(Settings settings, Band band);

  void AddSubscriber(uint16_t rnti) { cell_.subscribers[rnti]; }
  void RemoveSubscriber(uint16_t rnti) { cell_.subscribers.erase(rnti); }
  Subscriber& subscriber(uint16_t rnti) { return cell_.subscribers.at(rnti); }

  // Adds a data bearer, or changes its class.
  Bearer& AddBearer(uint16_t rnti, uint8_t channel, const Qos& qos, RlcQueue::Setup rlc);
  void RemoveBearer(uint16_t rnti, uint8_t channel);

  // Takes either stack's SchedDlRlcBufferReqParameters.
  template <typename Parameters>
  void ReportBuffer(const Parameters& buffer) {
    Report(buffer.m_rnti, buffer.m_logicalChannelIdentity,
           {buffer.m_rlcTransmissionQueueSize, buffer.m_rlcTransmissionQueueHolDelay,
            buffer.m_rlcRetransmissionQueueSize, buffer.m_rlcStatusPduSize});
  }

  void Report(const HarqOutcome& outcome) { service_.Report(outcome); }

  // The slot's blocks of new data, once the stack has set each subscriber's channel.
  std::vector<Block> Plan(uint64_t slot, RbSet freeRbs);

  const Band& band() const { return cell_.band; }
  Service& service() { return service_; }
  Counters counters() const;

 private:
  void Report(uint16_t rnti, uint8_t channel, const RlcQueue::Report& report);
  RlcQueue NewQueue(RlcQueue::Setup rlc) const;

  Settings settings_;
  Cell cell_;
  Service service_;
  uint64_t corrections_ = 0;
};

}  // namespace mrr
