#pragma once

#include <ns3/nr-mac-harq-vector.h>
#include <ns3/nr-phy-mac-common.h>

#include <map>
#include <optional>

#include "../link/harq-meter.h"

namespace mrr {

// When each of one UE's HARQ processes last sent, in one direction. 5G-LENA runs the processes.
class HarqLog {
 public:
  void Sent(const ns3::DciInfoElementTdma& dci, uint64_t slot) {
    sentSlots_[dci.m_harqProcess] = slot;
  }

  // `slot` is the first that could answer the feedback. Nothing if no block is waiting for it.
  std::optional<HarqOutcome> Read(const ns3::HarqInfo& feedback,
                                  const ns3::NrMacHarqVector& processes, uint64_t slot,
                                  bool harqEnabled) {
    const auto sent = sentSlots_.extract(feedback.m_harqProcessId);
    if (!sent) return std::nullopt;
    const ns3::HarqProcess& process = processes.Get(feedback.m_harqProcessId);
    if (!process.m_active) return std::nullopt;

    const uint8_t retransmissions = process.m_dciElement->m_rv;
    const bool received = feedback.IsReceivedOk();
    const bool retry = !received && harqEnabled && retransmissions < kMaxRetransmissions;
    const uint64_t roundTripSlots = harqEnabled ? slot - sent.mapped() : 0;
    return HarqOutcome{roundTripSlots, retransmissions == 0, received, retry};
  }

 private:
  static constexpr uint8_t kMaxRetransmissions = 3;  // as in NrMacSchedulerNs3

  std::map<uint8_t, uint64_t> sentSlots_;  // by process, while it awaits feedback
};

}  // namespace mrr
